fn main() -> Result<(), Box<dyn std::error::Error>> {
    // The rerun directive names the grammar alone, so other edits don't regenerate the parser.
    lalrpop::Configuration::new()
        .use_cargo_dir_conventions()
        .emit_rerun_directives(true)
        .process()
}
