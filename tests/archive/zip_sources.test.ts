import fs from "node:fs";
import { systemError } from "../../lib/base/errors.ts";
import { temporaryName } from "../../lib/io/files/file_helpers.ts";
import { nativeRuntime } from "../../lib/runtime/detect.ts";
import { zip } from "../../mod.ts";
import { assert } from "../support/assert.ts";
import { kinds, sourceTest } from "../support/fixture.ts";
import { writeTree } from "../support/scratch.ts";
import { entriesOf, textsOf } from "../support/zip_tools.ts";

const TREE = { "a/b/x.txt": "x", "a/cache/c": "c", "a/y.log": "y", "z": "z" };

/** Zips with kept paths, as if started in `src`. A folder named `locked` cannot be listed. */
async function zipIn(src, sources, options = {}) {
  const list = (path) => {
    if (path.endsWith("/locked")) throw systemError("EACCES");
    return nativeRuntime.files.list(path);
  };
  const { host, files } = nativeRuntime;
  const runtime = { ...nativeRuntime, host: { ...host, cwd: () => src }, files: { ...files, list } };
  const [path, warnings] = [`${src}.zip`, []];
  const onWarning = (message) => warnings.push(message);
  const common = { runtime, onWarning, onProgress() {}, keepPaths: true, force: !options.update };
  const result = await zip(path, sources, { ...common, ...options });
  return { ...result, warnings, paths: Object.keys(await entriesOf(path)).join(" ") };
}

function listOf(dir, ...paths) {
  fs.writeFileSync(`${dir}/list`, paths.join("\n"));
  return [`${dir}/list`];
}

sourceTest("paths are stored as given, each once, sorted or in the order given", TREE, async ({ src }) => {
  const sources = ["z", "./a/y.log", "a/b", "a/b/x.txt"];
  assert.equal((await zipIn(src, sources)).paths, "a/b a/b/x.txt a/y.log z");
  assert.equal((await zipIn(src, sources, { keepOrder: true })).paths, "z a/y.log a/b a/b/x.txt");
  const files = await zipIn(src, ["z", "."], { keepOrder: true, noFolderEntries: true });
  assert.equal(files.paths, "z a/b/x.txt a/cache/c a/y.log");
});

sourceTest("include and omit match whole stored paths, and a likely mistake is named once", TREE, async ({ src }) => {
  const chosen = await zipIn(src, ["."], { include: ["*.txt", "a/cache", "*.none"], omit: ["./a/b/*", "*.tmp"] });
  assert.equal(chosen.paths, "a/cache a/cache/c");
  assert.match(chosen.warnings.join("\n"), /^nothing matches -i \*\.none.*$/);
  const { paths, warnings } = await zipIn(src, ["a"], { omit: ["cache", ".env", "b/*", "*.log"] });
  assert.equal(paths, "a a/b a/b/x.txt a/cache a/cache/c");
  assert.match(warnings.join("\n"), /^-x cache left nothing out.*'\*\/cache\/\*'.*\n.*-x b\/\*.*$/);
  await assert.rejects(zipIn(src, ["a"], { include: ["*.none"] }), { code: "not-found" });
  assert.equal(Object.keys(await entriesOf(`${src}.zip`)).join(" "), paths);
});

const FILTERED = { "e\u0301.txt": "", "B.TMP": "", "kept": "", "skip/.nozip": "", "skip/x": "" };
sourceTest("the walk's filters apply beside omit, and warn once", FILTERED, async ({ src }) => {
  const filters = { omit: ["\u00e9*"], exclude: ["no/such"], iexclude: ["*.tmp"], excludeIfPresent: [".nozip"] };
  for (const update of [false, true]) {
    const { paths, warnings } = await zipIn(src, ["."], { ...filters, update });
    assert.equal(paths, "kept skip skip/.nozip");
    assert.match(warnings.join("\n"), /^.*no\/such.*$/);
  }
});

sourceTest("an unreadable folder is a problem unless all in it is omitted", { "locked/x.txt": "", "y.txt": "" }, async (
  { src },
) => {
  assert.deepEqual(kinds(await zipIn(src, ["."], { omit: ["lock*/*"] })), []);
  for (const options of [{ omit: ["*/"] }, { omit: ["*/?"] }, { include: ["*.txt"] }]) {
    assert.deepEqual(kinds(await zipIn(src, ["."], options)), ["unreadable locked"]);
  }
});

sourceTest("with listedOnly, the list alone says what is packed", TREE, async ({ dir, src }) => {
  const filesFrom = listOf(dir, ".", "./a", "./a/cache", "./a/b/x.txt");
  const { paths, warnings } = await zipIn(src, [], { filesFrom, listedOnly: true });
  assert.equal(paths, "a a/b/x.txt a/cache");
  assert.match(warnings.join("\n"), /^a listed folder's content.*a\/cache.?$/);
  const named = await zipIn(src, ["a"], { filesFrom: listOf(dir, "z"), listedOnly: true });
  assert.deepEqual([named.paths, named.warnings.length], ["a z", 1]);
});

sourceTest("a listed file that has vanished is a problem, and its old entry stays", TREE, async ({ dir, src }) => {
  const filesFrom = listOf(dir, "a/y.log", "z");
  await zipIn(src, [], { filesFrom });
  fs.rmSync(`${src}/a/y.log`);
  for (const keepPaths of [true, false]) {
    assert.deepEqual(kinds(await zipIn(src, [], { filesFrom, update: true, keepPaths })), ["vanished a/y.log"]);
  }
  await assert.rejects(zipIn(src, [], { filesFrom }), { code: "exists", message: /holds a\/y\.log/ });
  assert.deepEqual(await textsOf(`${src}.zip`), { "a": "", "a/y.log": "y", "z": "z" });
});

sourceTest("a link that no longer leads anywhere does not replace its content", TREE, async ({ src }) => {
  fs.symlinkSync("../cache", `${src}/a/b/link`);
  fs.symlinkSync("nowhere", `${src}/a/b/dead`);
  for (let run = 0; run < 2; run++) await zipIn(src, ["a/b"], { followSymlinks: true });
  fs.rmSync(`${src}/a/cache`, { recursive: true });
  const result = await zipIn(src, ["a/b"], { followSymlinks: true, update: true });
  assert.deepEqual(kinds(result), ["unreadable a/b/dead", "unreadable a/b/link"]);
  await assert.rejects(zipIn(src, ["a/b"], { followSymlinks: true }), { code: "exists" });
  assert.equal((await textsOf(`${src}.zip`))["a/b/link/c"], "c");
});

sourceTest("keepSymlinks stores a named link as a link, unless a slash follows it", TREE, async ({ src }) => {
  fs.symlinkSync("a/b", `${src}/link`);
  assert.equal((await zipIn(src, ["link"], { keepSymlinks: true })).symlinks, 1);
  assert.equal((await zipIn(src, ["link/"], { keepSymlinks: true })).paths, "link link/x.txt");
});

sourceTest("an update with kept paths drops nothing for a path of another type", TREE, async ({ src }) => {
  const { paths } = await zipIn(src, ["."]);
  for (const name of ["z", "a/b"]) fs.rmSync(`${src}/${name}`, { recursive: true });
  writeTree(src, { "z/inner": "", "a/b": "" });
  for (const source of ["z/inner", "a"]) {
    await assert.rejects(zipIn(src, [source], { update: true }), { code: "exists", message: /would lose its file/ });
  }
  assert.equal(Object.keys(await entriesOf(`${src}.zip`)).join(" "), paths);
});

sourceTest("keepNewer keeps a newer entry, and noExtraFields writes none", TREE, async ({ src }) => {
  await zipIn(src, ["z"], { noExtraFields: true });
  assert.equal(fs.readFileSync(`${src}.zip`).readUInt16LE(28), 0);
  writeTree(src, { z: "older" });
  fs.utimesSync(`${src}/z`, 1e9, 1e9);
  fs.utimesSync(`${src}/a/y.log`, 2e9, 2e9);
  await zipIn(src, ["a/y.log"], { update: true });
  fs.utimesSync(`${src}/a/y.log`, 1e9, 1e9);
  const { files, warnings } = await zipIn(src, ["z", "a/y.log"], { update: true, keepNewer: true });
  assert.equal(files, 0);
  assert.match(warnings.join("\n"), /^files that differ but are older.*: z; .*$/);
  assert.equal((await zipIn(src, ["z"], { update: true })).files, 1);
});

sourceTest("a list that names a folder and only some of its content draws a warning", TREE, async ({ dir, src }) => {
  const warningsFor = async (sources, ...list) =>
    (await zipIn(src, sources, { filesFrom: listOf(dir, ...list) })).warnings;
  const [warning] = await warningsFor([], "a", "a/b", "a/b/x.txt", "a/cache");
  assert.match(warning, /lacks: a\/cache\/c, a\/y\.log; add --listed-only.*-type f/);
  assert.deepEqual(await warningsFor([], "a", "z"), []);
  assert.deepEqual(await warningsFor([], "a/b", "a/b/x.txt"), []);
  assert.deepEqual(await warningsFor(["."], "a", "a/y.log"), []);
});

sourceTest("a pattern may spell its source in another way", TREE, async ({ dir, src }) => {
  fs.symlinkSync(src, `${dir}/pwd`);
  const cases = [["a", `${src}/a/y.log`], ["a", `${dir}/pwd/a/*.log`], [`${src}/a`, "a/y.log"], [
    `${dir}/pwd/a`,
    "a/y.log",
  ], ["z/../a", "z/../a/y.log"]];
  for (const [source, pattern] of cases) {
    const { files, paths, warnings } = await zipIn(src, [source], { omit: [pattern, ".", ".."] });
    assert.deepEqual([pattern, files, paths.includes("y.log"), warnings], [pattern, 2, false, []]);
  }
});

sourceTest("an update names the entries that a new zip would lack", TREE, async ({ src }) => {
  await zipIn(src, ["a", "z"]);
  const update = async (options) => (await zipIn(src, ["a"], { update: true, ...options })).warnings.join("\n");
  assert.equal(await update({ include: ["*.txt"] }), "");
  const excluded = /^the zip still holds what is now excluded: a\/y\.log; .*--force$/;
  for (const options of [{ omit: ["a/y.log"] }, { exclude: ["*.log"], keepPaths: false }]) {
    assert.match(await update(options), excluded);
  }
  fs.rmSync(`${src}/a/y.log`);
  assert.match(await update({ exclude: ["*.log"], keepPaths: false }), excluded);
  assert.match(await update({}), /^the zip still holds files that are gone: a\/y\.log; .*$/);
  assert.equal(await update({ keepPaths: false }), "");
});

sourceTest("drafts are not packed, and stay unless their run is known to have ended", { z: "" }, async ({ src }) => {
  const [live, unknown, folder] = [temporaryName(nativeRuntime.host.processStamp()), temporaryName(), temporaryName()];
  writeTree(src, { [live]: "", [unknown]: "", [`${folder}/inner`]: "" });
  const warnings = [];
  await zip(`${src}/o.zip`, [`${src}/.`], { onWarning: (text) => warnings.push(text) });
  assert.deepEqual(await textsOf(`${src}/o.zip`), { z: "" });
  assert.deepEqual(fs.readdirSync(src).sort(), [live, unknown, folder, "o.zip", "z"].sort());
  assert.deepEqual([live, unknown, folder].map((name) => warnings[0].includes(name)), [true, true, true]);
});

sourceTest("an update fills an empty file", TREE, async ({ src }) => {
  fs.writeFileSync(`${src}.zip`, "");
  assert.equal((await zipIn(src, ["z"], { update: true })).paths, "z");
});
