import fs from "node:fs";
import { assert } from "../support/assert.ts";
import { MiB, sourceTest } from "../support/fixture.ts";
import { cliCommands, projectRoot, run } from "../support/programs.ts";
import { readTree, seededBytes, writeTree } from "../support/scratch.ts";

const SCRIPT = `import { backup, restore } from "zipkeep";
const saved = await backup(["src"], { repo: "repo", mode: "full", jobs: 2 });
const restored = await restore("latest", { repo: "repo", target: "out", jobs: 2 });
console.log(saved.threads + " " + restored.threads);
`;

function succeeds(command, cwd) {
  const { code, stdout, stderr } = run(command, { cwd });
  assert.equal(code, 0, `${command.join(" ")}: ${stdout}${stderr}`);
  return stdout.trim();
}

const origins = {
  "npm pack": (dir) => `${dir}/${succeeds(["npm", "pack", "--pack-destination", dir], projectRoot).split("\n").at(-1)}`,
  "a git URL": () => `git+file://${projectRoot}`,
};

for (const [name, origin] of Object.entries(origins)) {
  sourceTest(
    `installed from ${name}, it works on all three runtimes`,
    { a: seededBytes(1, 20 * MiB) },
    ({ dir, src, out }) => {
      const wrong = "// @ts-expect-error: no such mode\nawait backup([], { repo: '', mode: 'all' });\n";
      writeTree(dir, { "package.json": '{"type":"module"}', "script.js": SCRIPT, "typed.ts": SCRIPT + wrong });
      succeeds(["npm", "install", "--prefer-offline", origin(dir)], dir);
      for (const command of Object.values(cliCommands)) {
        const runtime = command.slice(0, -1);
        fs.rmSync(out, { recursive: true, force: true });
        assert.equal(succeeds([...runtime, "script.js"], dir), "2 2");
        assert.deepEqual(readTree(`${out}/src`), readTree(src));
        const verified = succeeds([
          ...runtime,
          "node_modules/.bin/zipkeep",
          "verify",
          "-r",
          "repo",
          "-j",
          "2",
          "--json",
        ], dir);
        assert.equal(JSON.parse(verified).threads, 2);
      }
      assert.match(succeeds(["node_modules/.bin/zipkeep", "stats", "-r", "repo"], dir), /3 snapshots/);
      succeeds(
        [`${projectRoot}/node_modules/.bin/tsc`, "--noEmit", "--strict", "--module", "nodenext", "typed.ts"],
        dir,
      );
    },
    ["npm", "git"],
  );
}
