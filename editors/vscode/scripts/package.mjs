// Builds fql.vsix for this platform, with the `fql` executable inside:
//
//   npm run package [-- --executable PATH --notices FILE]
//
// Without --executable, it builds the release executable first. --notices adds the licences of the
// libraries in the executable.

import { execFileSync, execSync } from "node:child_process";
import * as fs from "node:fs";
import * as path from "node:path";
import { fileURLToPath } from "node:url";
import { parseArgs } from "node:util";

const extension = fileURLToPath(new URL("..", import.meta.url));
const project = path.join(extension, "..", "..");
const dist = path.join(extension, "dist");
const executableName = process.platform === "win32" ? "fql.exe" : "fql";

/** @returns {string} the executable's path */
function buildRelease() {
  execFileSync("cargo", ["build", "--release", "--locked", "--bin", "fql"], {
    cwd: project,
    stdio: "inherit",
  });
  return path.resolve(project, process.env.CARGO_TARGET_DIR ?? "target", "release", executableName);
}

/** @returns {Promise<string[]>} the files that went into the bundles */
async function bundle() {
  const { build } = await import("esbuild");
  const common = {
    absWorkingDir: extension,
    bundle: true,
    minify: true,
    metafile: true,
    outbase: "src",
    outdir: dist,
    target: "es2022",
  };
  const built = await Promise.all([
    build({ ...common, entryPoints: ["src/extension.ts"], platform: "node", external: ["vscode"] }),
    build({ ...common, entryPoints: ["src/webview/main.ts", "src/webview/style.css"] }),
  ]);
  return built.flatMap(({ metafile }) => Object.keys(metafile.inputs));
}

/**
 * The project's licences, and those of the bundled packages.
 * @param {string[]} inputs
 * @returns {string}
 */
function licences(inputs) {
  const packages = inputs.flatMap(
    (input) => /^.*node_modules\/(@[^/]+\/)?[^/]+/.exec(input)?.[0] ?? [],
  );
  const folders = [
    ["FQL", project],
    ...[...new Set(packages)].map((it) => [
      it.split("node_modules/").pop(),
      path.join(extension, it),
    ]),
  ];
  return folders
    .flatMap(([name, folder]) =>
      fs
        .readdirSync(folder)
        .filter((file) => /^licen[cs]e/i.test(file))
        .map((file) => `== ${name}\n\n${fs.readFileSync(path.join(folder, file), "utf8")}`),
    )
    .join("\n\n");
}

const { values } = parseArgs({
  options: { executable: { type: "string" }, notices: { type: "string" } },
});
// npm runs scripts in the package's folder, and says where the user was.
const executable = values.executable
  ? path.resolve(process.env.INIT_CWD ?? "", values.executable)
  : buildRelease();
if (!fs.statSync(executable, { throwIfNoEntry: false })?.isFile()) {
  console.error(`error: ${executable} is not a file. Leave out --executable to build one.`);
  process.exit(2);
}
if (!fs.existsSync(path.join(extension, "node_modules"))) {
  execSync("npm ci --ignore-scripts", { cwd: extension, stdio: "inherit" });
}

fs.rmSync(dist, { recursive: true, force: true });
fs.mkdirSync(dist);
fs.writeFileSync(path.join(dist, "LICENSES.txt"), licences(await bundle()));
if (values.notices) {
  const notices = fs.readFileSync(path.resolve(process.env.INIT_CWD ?? "", values.notices), "utf8");
  fs.appendFileSync(path.join(dist, "LICENSES.txt"), `\n\n${notices}`);
}
fs.copyFileSync(executable, path.join(dist, executableName));
fs.chmodSync(path.join(dist, executableName), 0o755);

const { createVSIX } = await import("@vscode/vsce");
await createVSIX({
  cwd: extension,
  packagePath: path.join(extension, "fql.vsix"),
  target: `${process.platform}-${process.arch === "arm" ? "armhf" : process.arch}`,
  dependencies: false,
  allowMissingRepository: true,
  skipLicense: true,
});
