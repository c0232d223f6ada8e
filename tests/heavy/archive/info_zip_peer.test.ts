import fs from "node:fs";
import { assert } from "../../support/assert.ts";
import { sourceTest } from "../../support/fixture.ts";
import { cliCommand } from "../../support/programs.ts";
import { readTree, writeTree } from "../../support/scratch.ts";
import { succeeds, textsOf } from "../../support/zip_tools.ts";

const TREE = {
  ".env": "secret",
  "app/.git/HEAD": "head",
  "app/empty/": "",
  "app/lib/deep/util.js": "util",
  "app/main.js": "main",
  "app/run.log": "log",
  "book/META-INF/container.xml": "<a/>",
  "book/mimetype": "application/epub+zip",
  "patterns": "*.log\n*/.git/*\n",
  "shared/index.js": "shared",
};

/** Shell lines in which `zip` writes `$O.zip`. */
const ZIP_LINES = [
  "zip -r $O.zip .",
  "zip -qr9 $O app/lib/deep ./.env",
  "zip -r $O.zip app .env -x '*.log' .env '*/.git/*'",
  "zip -r $O.zip . -x 'app/*' '*/' -q",
  "zip -r $O.zip app -i '*.js' '*.log' -x '*/deep/*'",
  "zip -r $O.zip app -x@patterns",
  "zip -r -x '*.js' @ $O.zip app",
  'zip -r $O.zip "$PWD/app" -x "$PWD/app/lib/*"',
  "zip -ry $O.zip app/linked app/lib",
  "zip -rD $O.zip app",
  "zip -r $O.zip shared && zip -r $O.zip app/lib",
  "zip -r - app > $O.zip",
  "find . | grep -v -e env -e log | zip -@ $O.zip",
  "echo patterns | zip $O.zip app -@",
  "zip -r --symlinks $O.zip app",
  "echo app/lib | zip -r@ $O.zip",
  "cd book && zip -X0 $O.zip mimetype && zip -rX9 $O.zip META-INF",
];

/** Shell lines in which `unzip` extracts `in.zip` into `$O`. */
const UNZIP_LINES = [
  "unzip -oq in.zip -d $O",
  "unzip -oq in -d $O",
  "unzip -n in.zip -d $O",
  "unzip -qqo in.zip -x '*.js' 'app/.git/*' -d $O",
  "unzip -l in.zip | grep app/main.js && unzip -qql in.zip | grep app/main.js && unzip -tq in.zip",
];

/** Runs the line with zipkeep in the place of Info-ZIP's programs. */
function runOurs(line, options) {
  const program = cliCommand.map((word) => `'${word}'`).join(" ");
  succeeds(["sh", "-c", `zip() { ${program} zip "$@"; }; unzip() { ${program} unzip "$@"; }; ${line}`], options);
}

sourceTest("zip -r packs what Info-ZIP's zip packs", TREE, async ({ dir, src }) => {
  fs.symlinkSync("../shared", `${src}/app/linked`);
  for (const [at, line] of ZIP_LINES.entries()) {
    const [theirs, ours] = [`${dir}/theirs${at}`, `${dir}/ours${at}`];
    succeeds(["sh", "-c", line], { cwd: src, env: { O: theirs } });
    runOurs(line, { cwd: src, env: { O: ours } });
    assert.deepEqual([line, await textsOf(`${ours}.zip`)], [line, await textsOf(`${theirs}.zip`)]);
  }
  const book = fs.readFileSync(`${dir}/ours${ZIP_LINES.length - 1}.zip`);
  assert.equal(book.toString("latin1", 30, 58), "mimetypeapplication/epub+zip");
}, ["zip"]);

sourceTest("unzip's letters do what Info-ZIP's do", TREE, ({ dir, src }) => {
  succeeds(["zip", "-qr", `${dir}/in.zip`, "."], { cwd: src });
  const contentOf = (folder) => Object.entries(readTree(folder)).map(([path, { sha256 }]) => [path, sha256]);
  for (const [at, line] of UNZIP_LINES.entries()) {
    const [theirs, ours] = [`${dir}/theirs${at}`, `${dir}/ours${at}`];
    for (const folder of [theirs, ours]) writeTree(folder, { "app/main.js": "mine", "app/run.log": "own" });
    succeeds(["sh", "-c", line], { cwd: dir, env: { O: theirs } });
    runOurs(line, { cwd: dir, env: { O: ours } });
    assert.deepEqual([line, contentOf(ours)], [line, contentOf(theirs)]);
  }
}, ["zip", "unzip"]);
