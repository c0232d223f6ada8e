// Builds dist/, since Node 20 runs no TypeScript and Deno strips none inside node_modules.
// Given another folder, it builds only the command line there, for the tests: build.js [FOLDER]
import { execFileSync } from "node:child_process";
import { copyFileSync, readdirSync, readFileSync, rmSync } from "node:fs";
import { join, relative } from "node:path";
import process from "node:process";
import { build } from "esbuild";

/**
 * Nearly every run needs zod and ignore, and zod alone is a hundred modules, so bundling them shortens the start. zstddec
 * can be started only once, so we need a copy that no host program shares. It is still loaded on demand.
 */
const BUNDLED = ["zod", "ignore", "zstddec"];

const [, , folder] = process.argv;
const { dependencies } = JSON.parse(readFileSync("package.json", "utf8"));

/**
 * esbuild makes a file for each set of importers, and each file costs a millisecond to load. If all that is loaded on
 * demand imports `core` too, its modules have the same importers, and become one file.
 */
const inOneFile = (core) => ({
  name: "in-one-file",
  setup(bundler) {
    bundler.onResolve({ filter: /^\./ }, ({ kind, path, resolveDir }) => {
      if (kind === "dynamic-import") return { path: relative(".", join(resolveDir, path)), namespace: "on-demand" };
    });
    bundler.onLoad({ filter: /./, namespace: "on-demand" }, ({ path }) => {
      const imports = core.map((file) => `import "./${file}";`).join("");
      return { contents: `${imports} export * from ${JSON.stringify(`./${path}`)};`, resolveDir: "." };
    });
  },
});

const bundle = (entryPoints, core) =>
  build({
    entryPoints,
    outdir: folder ?? "dist",
    outbase: ".",
    // lib/runtime/worker_module.ts must lie in a chunk. By this name it knows that the worker is one folder above it.
    chunkNames: "lib/chunks/zipkeep-[name]-[hash]",
    bundle: true,
    splitting: true,
    format: "esm",
    platform: "node",
    target: "node20",
    external: Object.keys(dependencies).filter((name) => !BUNDLED.includes(name)),
    plugins: [inOneFile(core)],
    logLevel: "warning",
  });

if (!folder) rmSync("dist", { recursive: true, force: true });
const tables = ["table", "columns", "wrap"].map((name) => `lib/cli/terminal/${name}.ts`);
await bundle(["cli.ts"], ["lib/cli/main.ts", "lib/cli/commands/backup.ts", ...tables]);
await bundle(["lib/worker.ts"], ["lib/tasks/serve_tasks.ts", "lib/backup/backup_tasks.ts"]);
if (folder) process.exit();
await bundle(["mod.ts", "io.ts"], ["lib/tasks/worker_pool.ts"]);
for (const name of BUNDLED) {
  const licence = readdirSync(`node_modules/${name}`).find((file) => file.startsWith("LICENSE"));
  copyFileSync(`node_modules/${name}/${licence}`, `dist/LICENSE-${name}`);
}
const declarations = ["--noEmit", "false", "--declaration", "--emitDeclarationOnly", "--noCheck", "--outDir", "dist"];
execFileSync(process.execPath, ["node_modules/typescript/bin/tsc", ...declarations], { stdio: "inherit" });
