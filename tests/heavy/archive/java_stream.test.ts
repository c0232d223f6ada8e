import { Buffer } from "node:buffer";
import fs from "node:fs";
import { crc32 } from "node:zlib";
import { openFile } from "../../../io.ts";
import { zip, ZipWriter } from "../../../mod.ts";
import { assert } from "../../support/assert.ts";
import { inPieces } from "../../support/chunks.ts";
import { MiB, sourceTest } from "../../support/fixture.ts";
import { zipkeep } from "../../support/programs.ts";
import { seededBytes } from "../../support/scratch.ts";
import { assertOthersRead, entriesOf, succeeds, ZIP_TOOLS } from "../../support/zip_tools.ts";

const TOOLS = [...ZIP_TOOLS, "java"];
/** Prints the main class of a jar, and each file's name, length and CRC-32 as JarInputStream gives them. */
const READER = `
import java.io.*;
import java.util.zip.*;
public class Reader {
  public static void main(String[] args) throws IOException {
    var jar = new java.util.jar.JarInputStream(new BufferedInputStream(new FileInputStream(args[0])));
    if (jar.getManifest() != null) System.out.println(jar.getManifest().getMainAttributes().getValue("Main-Class"));
    for (ZipEntry entry; (entry = jar.getNextEntry()) != null;) {
      var sum = new CRC32();
      long size = jar.transferTo(new CheckedOutputStream(OutputStream.nullOutputStream(), sum));
      if (!entry.isDirectory()) System.out.println(entry.getName() + " " + size + " " + sum.getValue());
    }
  }
}`;
const FILES = {
  empty: Buffer.alloc(0),
  noise: Buffer.from(seededBytes(1, 5 * MiB)),
  small: Buffer.from("small"),
  text: Buffer.alloc(6 * MiB, "a,b\n"),
};
const lineOf = (name, bytes) => `${name} ${bytes.length} ${crc32(bytes)}`;

function readInJava(dir, path) {
  fs.writeFileSync(`${dir}/Reader.java`, READER);
  return succeeds(["java", `${dir}/Reader.java`, path]).trimEnd().split("\n");
}

function assertOthersTest(path) {
  succeeds(["unzip", "-tq", path]);
  assert.doesNotMatch(succeeds(["7zz", "t", path]), /warning/i);
  succeeds(["sh", "-c", 'bsdtar -xOf "$0" > /dev/null', path]);
  succeeds(["python3", "-c", "import sys, zipfile; sys.exit(zipfile.ZipFile(sys.argv[1]).testzip())", path]);
}

const assertReadFromPipe = (path) => succeeds(["sh", "-c", 'cat "$0" | bsdtar -xOf - > /dev/null', path]);
const writerFor = async (path) => new ZipWriter((await openFile(path, { mode: "write" })).writable);

sourceTest("Java reads every form of content that the writer streams", {}, async ({ dir }) => {
  const [path, expected] = [`${dir}/a.zip`, []];
  const writer = await writerFor(path);
  for (const level of [0, 4]) {
    for (const [name, bytes] of Object.entries(FILES)) {
      const forms = { bytes, blob: new Blob([bytes]), stream: inPieces(bytes, 70_001) };
      if (name !== "noise") forms.string = bytes.toString();
      for (const [form, content] of Object.entries(forms)) {
        await writer.add(`${level}/${name}.${form}`, content, { level });
        expected.push(lineOf(`${level}/${name}.${form}`, bytes));
      }
    }
  }
  await writer.close();
  assert.deepEqual(readInJava(dir, path), expected);
  assertOthersTest(path);
  assertReadFromPipe(path);
}, TOOLS);

sourceTest("Java reads what zip and export send to a pipe", FILES, async ({ dir, src, repo, save }) => {
  await save();
  const commands = [["zip", "-", src], ["zip", "-", src, "--level=0"], ["export", "latest", "-", "--repo", repo]];
  for (const [at, command] of commands.entries()) {
    const path = `${dir}/${at}.zip`;
    fs.writeFileSync(path, zipkeep(command, { encoding: "buffer" }).stdout);
    assert.deepEqual(readInJava(dir, path), Object.entries(FILES).map(([name, bytes]) => lineOf(`src/${name}`, bytes)));
    assertOthersRead(path, src);
    assertReadFromPipe(path);
  }
}, TOOLS);

const JAR = { "A.txt": "", "META-INF/LICENSE": "", "META-INF/MANIFEST.MF": "Main-Class: Start\n" };
sourceTest("Java finds a jar's manifest", JAR, async ({ dir, src }) => {
  await zip(`${dir}/a.jar`, [`${src}/.`]);
  assert.deepEqual(readInJava(dir, `${dir}/a.jar`), ["Start", "A.txt 0 0", "META-INF/LICENSE 0 0"]);
}, ["java"]);

function* zeros(size) {
  const piece = new Uint8Array(MiB);
  for (let left = size; left > 0; left -= MiB) yield piece.subarray(0, Math.min(left, MiB));
}

const HUGE_STREAMS = [
  { size: 2 ** 32 - 2, isAnnounced: true },
  { size: 2 ** 32 + 5, isAnnounced: true },
  { size: 2 ** 32 + 5, isAnnounced: false },
];
for (const { size, isAnnounced } of HUGE_STREAMS) {
  sourceTest(
    `a stream of ${size} bytes is read, with its size ${isAnnounced ? "" : "un"}known`,
    {},
    async ({ dir }) => {
      const path = `${dir}/a.zip`;
      const writer = await writerFor(path);
      await writer.add("huge", zeros(size), { level: 1, expectedSize: isAnnounced ? size : undefined });
      await writer.add("after", FILES.small);
      await writer.close();
      const { huge } = await entriesOf(path);
      assert.deepEqual(readInJava(dir, path), [`huge ${size} ${huge.crc32}`, lineOf("after", FILES.small)]);
      assertOthersTest(path);
      if (isAnnounced) assertReadFromPipe(path);
    },
    TOOLS,
  );
}
