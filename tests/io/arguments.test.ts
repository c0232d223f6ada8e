import fs from "node:fs";
import { test } from "node:test";
import { pathToFileURL } from "node:url";
import * as io from "../../io.ts";
import { nearMiss } from "../../lib/base/near_miss.ts";
import { checkOptions, LOOKALIKES, objectOf, required } from "../../lib/io/options/check_options.ts";
import { AMOUNT, PATH, TEXTS } from "../../lib/io/options/checks.ts";
import { zip, ZipReader, ZipWriter } from "../../mod.ts";
import { assert } from "../support/assert.ts";
import { collect } from "../support/chunks.ts";
import { sourceTest } from "../support/fixture.ts";
import { projectRoot } from "../support/programs.ts";
import { entriesOf, memoryOutput } from "../support/zip_tools.ts";

const files = { "keep.txt": "1", "x.tmp": "2" };

async function zipped(sources, options) {
  const output = memoryOutput();
  await zip(output.stream, sources, options);
  return Object.keys(await entriesOf(output.bytes()));
}

sourceTest("a string stands for a list, and a file URL for a path", files, async ({ dir, src }) => {
  const url = (name) => pathToFileURL(`${dir}/${name}`);
  await io.writeText(url("ignore é"), "*.tmp");
  for (const options of [{ exclude: "*.tmp" }, { exclude: new Set(["*.tmp"]) }, { excludeFrom: url("ignore é") }]) {
    assert.deepEqual(await zipped(src, options), ["src", "src/keep.txt"]);
    assert.deepEqual((await collect(io.walk(url("src"), options))).map(({ path }) => path), ["keep.txt"]);
  }
  await io.copyTree(url("src"), url("copy"), { exclude: "*.tmp" });
  await io.copyFile(url("copy/keep.txt"), url("copy/second").href);
  await io.writeAtomic(url("copy/third"), "3", { mtime: new Date(5000), permissions: "600" });
  const { mtimeMs, mode } = fs.statSync(`${dir}/copy/third`);
  assert.deepEqual([mtimeMs, mode & 0o777], [5000, 0o600]);
  await zip(url("o.zip"), [url("copy")]);
  await zip(url("o.zip"), url("copy/third"), { update: true });
  assert.deepEqual(Object.keys(await entriesOf(url("o.zip"))), ["copy", "copy/keep.txt", "copy/second", "copy/third"]);
  assert.deepEqual(await Promise.all([url("copy/second")].map(io.readText)), ["1"]);
  await Promise.all([url("copy")].map(io.removeTree));
  assert.ok(!fs.existsSync(`${dir}/copy`));
  await assert.rejects(io.readText(new URL("data:,a")), { code: "usage", message: /file URL/ });
});

sourceTest("a near miss or a wrong type is refused before anything is written", files, async ({ dir, src }) => {
  const refusals = [
    [{ excludes: ["a"] }, /option excludes does not exist; did you mean exclude\?/],
    [{ exlcude: ["a"] }, /did you mean exclude\?/],
    [{ Exclude: ["a"] }, /did you mean exclude\?/],
    [{ "one-file-system": true }, /did you mean oneFileSystem\?/],
    [{ files_from: ["a"] }, /did you mean filesFrom\?/],
    [{ josb: 1 }, /did you mean jobs\?/],
    [{ force: false, FORCE: true }, /did you mean force\?/],
    [{ force: "false" }, /option force must be true or false, not the string "false"/],
    [{ exclude: [/a/] }, /each item of the option exclude must be a string, not a RegExp/],
    [{ excludeLargerThan: "big" }, /excludeLargerThan takes a size/],
    [{ signal: new AbortController() }, /controller.signal/],
    [{ reproducible: new Date(NaN) }, /valid Date/],
    [{ codec: "zlib" }, /one of native, fflate/],
  ];
  for (const [options, message] of refusals) {
    await assert.rejects(zip(`${dir}/o.zip`, [src], options), { code: "usage", message });
  }
  const output = memoryOutput();
  await assert.rejects(zip(output.stream, [1]), { code: "usage", message: /each item of the sources/ });
  await assert.rejects(zip(undefined, [src]), { code: "usage", message: /output must be a path/ });
  const kept = `${src}/keep.txt`;
  const calls = [
    io.writeText(kept, "", { flag: "a" }),
    io.copyFile(`${src}/x.tmp`, kept, { overwrite: "never" }),
    io.copyTree(src, `${dir}/copy`, { ignorefiles: true }),
    io.openFile(kept, "w"),
    io.writeAtomic(kept, "", { permission: 0o600 }),
    io.removeTree([kept]),
    ZipReader.open(kept, { max_entries: 1 }),
    new ZipWriter(memoryOutput().stream).add("a", "", { mtime: 5 }),
    new ZipWriter(memoryOutput().stream).addSymlink("a", ""),
  ];
  assert.deepEqual((await Promise.allSettled(calls)).map(({ reason }) => reason?.code), calls.map(() => "usage"));
  assert.deepEqual([output.state, fs.readdirSync(dir), await io.readText(kept)], ["aborted", ["src"], "1"]);
  assert.throws(() => new io.ChecksumStream({ expcted: "00" }), { code: "usage" });
  assert.throws(() => new io.CountStream(100), { code: "usage" });
});

sourceTest("no spelling of a password gives a plain zip, or shows in a message", files, async ({ src }) => {
  class Settings {
    get passwordFile() {
      return "314159";
    }
  }
  const keys = ["passwordFile", "password_command", "passphrase", "pasword", "encrypt"];
  const wrong = [...keys.map((key) => ({ [key]: "314159" })), { password: 314159 }, "314159", new Settings()];
  const isDiscreet = ({ code, message }) => code === "usage" && !message.includes("314159");
  for (const options of wrong) {
    await assert.rejects(zipped([src], options), isDiscreet);
    assert.throws(() => new ZipWriter(memoryOutput().stream, options), isDiscreet);
  }
});

sourceTest("what released callers pass goes on working", files, async ({ src }) => {
  const all = ["src", "src/keep.txt", "src/x.tmp"];
  const harmless = [
    null,
    { exclude: null, password: undefined, level: null, passwordFile: undefined, encrypt: false, force: 1 },
    { repo: "r", tags: ["t"], mode: "full", askPassword: () => "", ignoreFiles: true, paths: [], dryRun: false },
    { name: "n", label: "l", code: 1, source: "s", updated: 1, verbose: true, _exclude: [] },
    { "one-file-system": true, oneFileSystem: true, password: "pw", passwordFile: "pw.txt" },
  ];
  for (const options of harmless) assert.deepEqual(await zipped([src], options), all);

  class Settings {
    #patterns = ["*.tmp"];
    reports = 0;
    get exclude() {
      return this.#patterns;
    }
    onProgress() {
      this.reports++;
    }
  }
  const settings = new Settings();
  assert.deepEqual([await zipped([src], settings), settings.reports > 0], [all.slice(0, 2), true]);

  const [info, path] = [fs.statSync(`${src}/keep.txt`), `${src}/new`];
  await io.writeAtomic(path, "", { ...info, mtime: "5", permissions: info.mode });
  await io.writeText(path, 42, "utf8");
  assert.equal(await io.readText(path, "utf8"), "42");
});

test("a table can demand an option, and check one that is an object", () => {
  const checks = { repo: required(PATH), keep: objectOf({ daily: AMOUNT, tags: TEXTS }) };
  const given = { repo: "r", keep: { daily: "7", tags: "a" }, other: 1 };
  assert.deepEqual(checkOptions(given, checks), { repo: "r", keep: { daily: 7, tags: ["a"] } });
  assert.throws(() => checkOptions(undefined, checks), { code: "usage", message: /option repo is missing/ });
  assert.throws(() => checkOptions({ repo: "r", keep: { dayly: 7 } }, checks), /keep.dayly .* did you mean daily/);
  assert.throws(() => checkOptions({ repo: "r", keep: 7 }, checks), /option keep must be an object/);
});

/** The keys of every constant of the type `OptionTable`. They are read from the source, since many are not exported. */
function allOptionNames() {
  const sources = fs.readdirSync(`${projectRoot}/lib`, { recursive: true }).filter((name) => name.endsWith(".ts"));
  const code = sources.map((name) => fs.readFileSync(`${projectRoot}/lib/${name}`, "utf8")).join("");
  const tables = [...code.matchAll(/(\w+): OptionTable<.*> = \{(.*|\n[^]*?\n)\};\n/g)];
  // The fields of a group, such as `keep.daily`, are no options of a function.
  const names = tables.filter(([, name]) => !code.includes(`fields: ${name}`)).flatMap(([, , table]) =>
    [...table.matchAll(table.startsWith("\n") ? /^ {2}(\w+):/gm : /(\w+):/g)].map(([, name]) => name)
  );
  return [...new Set(names)].sort();
}

test("no function takes the option of another for a misspelling", () => {
  const names = allOptionNames();
  const lookalikes = names.filter((name) => nearMiss(name, names.filter((other) => other !== name)));
  assert.deepEqual(LOOKALIKES, lookalikes, `LOOKALIKES in check_options.ts must be ${JSON.stringify(lookalikes)}`);
});
