use std::fs;

use crate::Folder;

#[test]
fn files_are_rewritten_unless_only_checked() {
    let folder = Folder::with(&[("a.fql", "\u{feff}1+2"), ("b.fql", "3;\n"), ("c.fql", "1 +  ;")]);
    assert_eq!(folder.fql(&["fmt", "--check", "a.fql", "b.fql"]).says(1, &[]).out, "a.fql\n");
    assert_eq!(fs::read_to_string(folder.path("a.fql")).unwrap(), "\u{feff}1+2");

    folder
        .fql(&["fmt", "."])
        .says(1, &["error[syntax]", "c.fql:1:", "1 of 3 files changed"]);
    assert_eq!(fs::read_to_string(folder.path("a.fql")).unwrap(), "\u{feff}1 + 2;\n");
    assert_eq!(fs::read_to_string(folder.path("c.fql")).unwrap(), "1 +  ;");
    assert_eq!(fs::read_dir(folder.path("")).unwrap().count(), 3);
    folder.fql(&["fmt", "--check", "a.fql", "b.fql"]).ok();
}

#[test]
fn standard_input_goes_to_standard_output() {
    assert_eq!(Folder::with(&[]).piped(&["fmt", "-"], "1+2").ok(), "1 + 2;\n");
}

#[cfg(unix)]
#[test]
fn links_and_permissions_are_kept() {
    use std::os::unix::fs::{PermissionsExt, symlink};
    let folder = Folder::with(&[("real.fql", "1+2")]);
    fs::set_permissions(folder.path("real.fql"), fs::Permissions::from_mode(0o754)).unwrap();
    symlink("real.fql", folder.path("link.fql")).unwrap();
    folder.fql(&["fmt", "link.fql"]).ok();
    assert!(folder.path("link.fql").is_symlink());
    assert_eq!(fs::read_to_string(folder.path("real.fql")).unwrap(), "1 + 2;\n");
    assert_eq!(fs::metadata(folder.path("real.fql")).unwrap().permissions().mode() & 0o777, 0o754);
}
