import { Buffer } from "node:buffer";
import fs from "node:fs";
import { testZip, unzip, zip } from "../../../mod.ts";
import { assert } from "../../support/assert.ts";
import { METHODS, PACKERS, readPacked, zipOfPacked } from "../../support/method_zips.ts";
import { cliCommands, projectRoot, run, testWithTools } from "../../support/programs.ts";
import { readTree, seededBytes, withScratch, writeTree } from "../../support/scratch.ts";
import { seededText, succeeds } from "../../support/zip_tools.ts";

const MiB = 2 ** 20;
const hashesOf = (dir) => Object.entries(readTree(dir)).map(([path, { sha256 }]) => [path, sha256]);

testWithTools("reads what bzip2, xz and zstd pack, whatever their settings", PACKERS, async () => {
  const text = seededText(1, 40_000);
  // Its noise makes xz store a chunk between packed ones.
  const mixed = Buffer.concat([text, seededBytes(2, 140_000), text, Buffer.alloc(300_000), text.subarray(9, 999)]);
  const settings = {
    bzip2: [["-1"]],
    lzma: [["-1"], ["--lzma1=dict=4096,lc=0,lp=3,pb=4"]],
    xz: [["-1", "--check=sha256"], ["--lzma2=dict=4096,lc=4,pb=0", "--check=none"], [
      "-0",
      "-T2",
      "--block-size=99999",
    ]],
    zstd: [["-3"], ["--long=27", "--no-check"]],
  };
  for (const [name, { number, pack }] of Object.entries(METHODS)) {
    for (const flags of settings[name]) {
      assert.ok(mixed.equals(await readPacked(number, pack(mixed, ...flags), mixed)), `${name} ${flags}`);
    }
    assert.equal((await readPacked(number, pack(Buffer.alloc(0)), "")).length, 0);
    if (name === "lzma") continue;
    const streams = Buffer.concat(["one", "two"].map((part) => pack(Buffer.from(part))));
    assert.equal(String(await readPacked(number, streams, "onetwo")), "onetwo");
  }
  assert.equal(String(await readPacked(20, METHODS.zstd.pack(Buffer.from("old")), "old")), "old");
});

for (const method of ["BZip2", "LZMA", "LZMA:eos=off", "xz"]) {
  testWithTools(
    `${method} from 7-Zip is extracted, salvaged and updated, encrypted too`,
    ["7zz"],
    () =>
      withScratch(async (cwd) => {
        const big = Buffer.concat([seededBytes(1, 4.5 * MiB), Buffer.alloc(MiB)]);
        writeTree(cwd, { "in/big": big, "in/text": seededText(2, 99_999), "in/zeros": Buffer.alloc(9 * MiB), new: "" });
        for (const cipher of [undefined, "ZipCrypto", "AES256"]) {
          const [path, target, password] = [`${cwd}/${cipher}.zip`, `${cwd}/${cipher}`, cipher && "pw"];
          succeeds(["7zz", "a", "-mx1", `-mm=${method}`, ...cipher ? [`-mem=${cipher}`, "-ppw"] : [], path, "in"], {
            cwd,
          });
          assert.deepEqual((await unzip(path, { target, password, jobs: 2 })).problems, []);
          assert.deepEqual(hashesOf(`${target}/in`), hashesOf(`${cwd}/in`));
        }
        const path = `${cwd}/undefined.zip`;
        const whole = fs.readFileSync(path);
        assert.equal((await testZip(whole.subarray(0, whole.length - 200))).files, 3);
        await zip(path, [`${cwd}/new`], { update: true, manifest: true });
        const { manifest, problems } = await testZip(path);
        assert.deepEqual([manifest, problems], [true, []]);
      }),
  );
}

testWithTools(
  "every way to run zipkeep reads the methods, on threads too",
  [...PACKERS, "npm"],
  () =>
    withScratch((cwd) => {
      const data = Buffer.concat(Array(80).fill(seededText(1, 100_000)));
      for (const [name, { number, pack }] of Object.entries(METHODS)) {
        fs.writeFileSync(`${cwd}/${name}.zip`, zipOfPacked(number, pack(data, "-1"), data));
      }
      succeeds(["npm", "run", "compile", "--", "--outfile", `${cwd}/compiled`], { cwd: projectRoot });
      for (const command of [...Object.values(cliCommands), [`${cwd}/compiled`]]) {
        for (const name of Object.keys(METHODS)) {
          const { files, threads } = JSON.parse(
            succeeds([...command, "test", `${name}.zip`, "-j2", "--json"], { cwd }),
          );
          assert.deepEqual([command, name, files, threads > 0], [command, name, 1, true]);
        }
      }
      const script = `import { testZip } from ${JSON.stringify(`${projectRoot}/mod.ts`)};
      Promise.all(${JSON.stringify(Object.keys(METHODS))}.map((name) => testZip(name + ".zip", { jobs: 1 })))
        .then((results) => console.log(results.map(({ files }) => files).join("")));`;
      writeTree(cwd, { "app.js": script });
      const flags = ["--bundle", "--platform=node", "--format=esm", "--outfile=bundle.mjs"];
      succeeds([`${projectRoot}/node_modules/.bin/esbuild`, "app.js", ...flags], { cwd });
      assert.equal(succeeds(["node", "bundle.mjs"], { cwd }), "1111\n");
    }),
);

testWithTools(
  "an entry of a gibibyte is unpacked in bounded memory",
  [...PACKERS, "python3"],
  () =>
    withScratch((cwd) => {
      const part = Buffer.alloc(32 * MiB, "zipkeep ".repeat(9) + "\0".repeat(9999));
      const data = Buffer.concat(Array(32).fill(part));
      const peakOf = "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True);" +
        "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)";
      for (const [name, { number, pack }] of Object.entries(METHODS)) {
        // Only LZMA cannot be made of several streams, which are quicker to pack.
        const packed = name === "lzma" ? pack(data, "-0") : Buffer.concat(Array(32).fill(pack(part, "-1")));
        fs.writeFileSync(`${cwd}/a.zip`, zipOfPacked(number, packed, data));
        const { code, stdout } = run(["python3", "-c", peakOf, ...cliCommands.node, "test", "a.zip", "--quiet"], {
          cwd,
        });
        assert.ok(code === 0 && Number(stdout) < 400 * 1024, `${name}: exit ${code}, ${stdout} KiB`);
      }
    }),
);
