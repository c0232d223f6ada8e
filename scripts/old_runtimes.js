// Installs the old runtimes that tests/heavy/old_runtimes.test.ts runs, each into a folder of its own in .runtimes/.
import { execSync } from "node:child_process";
import { existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";

const { engines } = JSON.parse(readFileSync("package.json", "utf8"));
const oldest = Object.entries(engines).map(([name, range]) => `${name}@${range.replace(">=", "")}`);
const lastWithoutCipher = "bun@1.3.14";
const tooOld = ["node@20.14.0", "bun@1.1.45", "deno@2.1.14"];

for (const release of [...oldest, lastWithoutCipher, ...tooOld]) {
  const [name] = release.split("@");
  const folder = `.runtimes/${release}`;
  if (existsSync(`${folder}/node_modules/.bin/${name}`)) continue;
  mkdirSync(folder, { recursive: true });
  writeFileSync(`${folder}/package.json`, JSON.stringify({ private: true, allowScripts: { [name]: true } }));
  execSync(`npm install --no-audit --no-fund --no-package-lock ${release}`, { cwd: folder, stdio: "inherit" });
}
