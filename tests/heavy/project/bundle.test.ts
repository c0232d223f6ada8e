import fs from "node:fs";
import { assert } from "../../support/assert.ts";
import { MiB, sourceTest } from "../../support/fixture.ts";
import { cliCommands, projectRoot, run } from "../../support/programs.ts";
import { seededBytes, writeTree } from "../../support/scratch.ts";
import { succeeds, zipTree } from "../../support/zip_tools.ts";

const APP = `import { backup, init, restore, unzip, zip } from "zipkeep";
import { readText, writeText } from "zipkeep/io";
async function main() {
  const [jobs, password] = [2, "correct horse"];
  await init({ repo: "out/repo", password });
  const results = [
    await backup(["src"], { repo: "out/repo", password, jobs }),
    await restore("latest", { repo: "out/repo", password, target: "out/restored", jobs }),
    await zip("out/a.zip", ["src"], { password, jobs }),
    await unzip("out/a.zip", { password, target: "out/unzipped", jobs }),
  ];
  await writeText("out/note", results.map(({ threads, problems }) => threads + "/" + problems.length).join(" "));
  console.log(await readText("out/note"));
}
main();
`;

/** A program of the user's, in the places where a careless search for zipkeep's worker would find it. */
const OWN_WORKER = 'console.log("the wrong worker was started");';

/** Enough work for threads to start. */
const TREE = Object.fromEntries(Array.from({ length: 12 }, (_, at) => [`file${at}`, seededBytes(at + 1, MiB)]));

const [RECIPE] = /(?<=^npx )esbuild .*/m.exec(fs.readFileSync(`${projectRoot}/docs/library.md`, "utf8"));

sourceTest("a bundled script works, and has threads if it follows the docs", TREE, (
  { dir, src, out },
) => {
  const packed = succeeds(["npm", "pack", "--pack-destination", dir], { cwd: projectRoot }).trim().split("\n").at(-1);
  writeTree(dir, { "project/package.json": "{}", "project/app.js": APP, "worker.js": OWN_WORKER });
  succeeds(["npm", "install", "--prefer-offline", `${dir}/${packed}`], { cwd: `${dir}/project` });
  const env = { PATH: `${projectRoot}/node_modules/.bin:/usr/bin:/bin` };

  for (
    const [command, extension, type] of [
      [RECIPE, "js", "commonjs"],
      [RECIPE.replace("=cjs", "=esm"), "js", "module"],
      [`${RECIPE} --out-extension:.js=.cjs --minify`, "cjs", "module"],
    ]
  ) {
    const bundled = run(["sh", "-c", command], { cwd: `${dir}/project`, env });
    assert.equal(bundled.code, 0, bundled.stderr);
    assert.doesNotMatch(bundled.stderr, /warning/i);
    // The bundle leaves the project, so that it can take nothing from node_modules.
    fs.rmSync(`${dir}/build`, { recursive: true, force: true });
    fs.renameSync(`${dir}/project/build`, `${dir}/build`);
    writeTree(dir, { "package.json": JSON.stringify({ type }), "build/worker.js": OWN_WORKER });

    for (const threads of [2, 0]) {
      if (threads === 0) fs.rmSync(`${dir}/build/zipkeep-worker.${extension}`);
      for (const [name, cli] of Object.entries(cliCommands)) {
        fs.rmSync(out, { recursive: true, force: true });
        assert.deepEqual(
          run([...cli.slice(0, -1), `build/app.${extension}`], { cwd: dir }),
          { code: 0, stdout: Array(4).fill(`${threads}/0`).join(" ") + "\n", stderr: "" },
        );
        for (const copy of ["restored", "unzipped"]) {
          assert.deepEqual(zipTree(`${out}/${copy}/src`), zipTree(src), `${name}: ${command}`);
        }
      }
    }
  }
}, ["npm"]);
