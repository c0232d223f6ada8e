import { cpSync, readFileSync } from "node:fs";
import { test } from "node:test";
import { assert } from "../../support/assert.ts";
import { projectRoot } from "../../support/programs.ts";
import { withScratch, writeTree } from "../../support/scratch.ts";
import { bundleLibrary, install, runScript, sourceFiles } from "../../support/scripts.ts";

const ENTRIES = { "zipkeep": "mod", "zipkeep/io": "io" };

const examples = sourceFiles().flatMap((file) =>
  readFileSync(`${projectRoot}/${file}`, "utf8").split("@example").slice(1).map((rest) => ({
    file,
    code: /```ts\n([^]*?)```/.exec(rest.split("*/")[0].replace(/^ *\* ?/gm, ""))?.[1],
  }))
);

// What an example of the main module may take for granted, besides the files in docs/.
const PREPARE = `
  import { backup } from "./mod.ts";
  for (const tag of ["first", "second"]) await backup(["docs"], { repo: "backups", tags: [tag] });
`;

for (const [specifier, entry] of Object.entries(ENTRIES)) {
  test(`every doc comment example for ${specifier} runs`, { timeout: 300_000 }, () =>
    withScratch((dir) => {
      const chosen = examples.filter(({ code }) => (code?.includes('from "zipkeep"') ? "mod" : "io") === entry);
      assert.ok(chosen.length > 0);
      const scripts = chosen.map(({ file, code }, at) => {
        assert.ok(code, `an example in ${file} has no ts block`);
        const local = code.replaceAll('"zipkeep"', '"./mod.ts"').replaceAll('"zipkeep/io"', '"./io.ts"');
        return [`example${at}.ts`, local];
      });
      install(`${dir}/zipkeep`, { ...Object.fromEntries(scripts), "prepare.ts": PREPARE });
      bundleLibrary(`${dir}/zipkeep`);
      writeTree(`${dir}/start`, { "docs/a.txt": "hello\n", "docs/notes.txt": "hello\n", "docs/README.md": "hello\n" });
      if (entry === "mod") assert.equal(runScript(`${dir}/zipkeep/prepare.ts`, [], `${dir}/start`).stderr, "");
      const failures = chosen.flatMap(({ file }, at) => {
        cpSync(`${dir}/start`, `${dir}/${at}`, { recursive: true });
        const { status, stderr } = runScript(`${dir}/zipkeep/${scripts[at][0]}`, [], `${dir}/${at}`);
        return status === 0 ? [] : [`${file}: ${stderr}`];
      });
      assert.equal(failures.join("\n"), "");
    }));
}
