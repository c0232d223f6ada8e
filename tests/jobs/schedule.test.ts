import fs from "node:fs";
import process from "node:process";
import { test } from "node:test";
import { nextTimes, parseCronTime, toCalendar } from "../../lib/jobs/cron_time.ts";
import { cronLine } from "../../lib/jobs/crontab.ts";
import { nativeRuntime } from "../../lib/runtime/detect.ts";
import { snapshots } from "../../mod.ts";
import { assert } from "../support/assert.ts";
import { JOB, jobTest } from "../support/jobs.ts";
import { run, testWithTools, zipkeep } from "../support/programs.ts";
import { seededRandom, writeTree } from "../support/scratch.ts";

const SCHEDULED = JOB + 'schedule = "02:30"\n';
const AWKWARD = `100% "it's" $HOME \`x\` #é`;

const FAKE_CRONTAB = `#!/bin/sh
table="$(dirname "$0")/../table"
[ -z "$CRONTAB_FAILS" ] || { echo "permission denied" >&2; exit 1; }
[ "$1" = -l ] || exec cat > "$table"
[ -f "$table" ] || { echo "no crontab for ann" >&2; exit 1; }
cat "$table"
`;

function fakeCrontab(dir) {
  writeTree(dir, { "bin/crontab": FAKE_CRONTAB });
  fs.chmodSync(`${dir}/bin/crontab`, 0o755);
  return { PATH: `${dir}/bin:${process.env.PATH}` };
}

/** What Debian's cron gives the shell: it cuts at the first bare %, and drops the backslash of \% and \\. */
function commandOf(line) {
  return /^(?:\S+ ){5}((?:\\.|[^%\\])*)/.exec(line)[1].replace(
    /\\(.)/g,
    (both, last) => "%\\".includes(last) ? last : both,
  );
}

test("schedules become five fields that every cron reads", () => {
  for (
    const [typed, time] of [
      ["2:30", "30 2 * * *"],
      ["@Weekly", "0 0 * * 0"],
      [" */15  9-17 * jan,JUL mon-sun", "*/15 9-17 * 1,7 1-7"],
      ["0 0 * * sun-tue", "0 0 * * 0-2"],
    ]
  ) assert.equal(parseCronTime(typed), time);
  for (const typed of ["25:00", "0 0 0 * * *", "0 0 L * *", "0 0 * * 1#2", "0 0 31 2 *", "*/0 * * * *", "@reboot"]) {
    assert.throws(() => parseCronTime(typed), { code: "usage" }, typed);
  }
});

/** Each with its five fields, and its times for systemd. */
const IN_WORDS = [
  ["2am", "0 2 * * *", "*-*-* 02:00:00"],
  ["12am", "0 0 * * *", "*-*-* 00:00:00"],
  ["12:15 PM", "15 12 * * *", "*-*-* 12:15:00"],
  ["2:30pm", "30 14 * * *", "*-*-* 14:30:00"],
  ["daily at 2am", "0 2 * * *", "*-*-* 02:00:00"],
  ["every day at midnight", "0 0 * * *", "*-*-* 00:00:00"],
  ["Sun 03:00", "0 3 * * 0", "Sun *-*-* 03:00:00"],
  ["sunday 3am", "0 3 * * 0", "Sun *-*-* 03:00:00"],
  ["3am on Tuesdays and thurs", "0 3 * * 2,4", "Tue,Thu *-*-* 03:00:00"],
  ["Mon-Fri 18:00", "0 18 * * 1-5", "Mon,Tue,Wed,Thu,Fri *-*-* 18:00:00"],
  ["fri to mon at noon", "0 12 * * 0,1,5,6", "Sun,Mon,Fri,Sat *-*-* 12:00:00"],
  ["weekends 2:30, 14:30", "30 2,14 * * 0,6", "Sun,Sat *-*-* 02,14:30:00"],
  ["monthly at 4am", "0 4 1 * *", "*-*-01 04:00:00"],
  ["every 6 hours", "0 */6 * * *", "*-*-* 00,06,12,18:00:00"],
  ["every 20min", "*/20 * * * *", "*-*-* *:00,20,40:00"],
];

test("a schedule in words means the same to cron and to systemd", () => {
  for (const [typed, time, calendar] of IN_WORDS) {
    assert.deepEqual([parseCronTime(typed), ...toCalendar(parseCronTime(typed))], [time, calendar], typed);
  }
  for (
    const [typed, message] of [
      ["daily at 2", /ambiguous; write 2am or 2pm/],
      ["sun midnight", /ambiguous; write 00:00 .* or 23:59/],
      ["every 7 hours", /hours that divide a day/],
      ["every 0 minutes", /hours that divide a day/],
      ["2:00 and 14:30", /the same minutes/],
      ...["13pm", "sun 24:00", "s 2am", "every", "2am-4am", "every 2 days at 2am", "02:30:15", "mon 2am utc"]
        .map((typed) => [typed, /give a time of day/]),
      ...["mon 2am, fri 3am", "mon 2am and fri"].map((typed) => [typed, /give a time of day/]),
    ]
  ) assert.throws(() => parseCronTime(typed), { code: "usage", message }, typed);
});

test("any word survives cron and the shell", () => {
  const random = seededRandom(1);
  const letter = () => [..."%\\'\" $`#;a=~*é"][random() % 14];
  for (let round = 0; round < 10; round++) {
    const words = Array.from({ length: 20 }, () => Array.from({ length: 1 + random() % 6 }, letter).join(""));
    const job = { name: "a", time: "* * * * *", variables: {}, command: ["printf", "%s\\n", ...words] };
    const line = cronLine(nativeRuntime, "/z.toml", job, assert.fail);
    for (const command of [commandOf(line), line.slice(10)]) {
      assert.equal(run(["sh", "-c", command]).stdout, words.join("\n") + "\n");
    }
  }
});

test("a line too long for cron loses its PATH, or is refused", () => {
  const [long, warnings] = ["/x".repeat(500), []];
  const job = { name: "a", time: "* * * * *", variables: { PATH: long }, command: ["zipkeep"] };
  assert.match(cronLine(nativeRuntime, "/z", job, (text) => warnings.push(text)), /^(\* ){5}zipkeep #/);
  assert.match(warnings.join(), /set PATH in its env_file/);
  assert.throws(() => cronLine(nativeRuntime, "/z", { ...job, command: [long] }, () => {}), { code: "limit" });
});

jobTest("the installed line runs in an empty environment", "", async ({ dir, env, read }) => {
  const folder = `${dir}/${AWKWARD}`;
  writeTree(folder, { "src/a": "a", "zipkeep.toml": SCHEDULED + 'hooks.before = "own-tool"' });
  writeTree(dir, { "bin/own-tool": "#!/bin/sh\n" });
  fs.chmodSync(`${dir}/bin/own-tool`, 0o755);
  const options = { cwd: folder, env: { ...env, ...fakeCrontab(dir), XDG_STATE_HOME: `${dir}/state` } };
  assert.match(zipkeep(["schedule", "install", "--log-file", "run.log"], options).stdout, /Scheduled home.* 02:30:00/);
  assert.equal(zipkeep(["schedule", "--log-file", "run.log"], options).stdout, read("table"));
  assert.match(read("table"), /^30 2 \* \* \* .*\n$/);
  const tick = () => run(["env", "-i", "/bin/sh", "-c", commandOf(read("table"))], { cwd: "/" });
  const made = `zipkeep: home: made a new repository at ${folder}/repo, which is not encrypted\n`;
  assert.deepEqual([tick(), tick()], [{ code: 0, stdout: "", stderr: made }, { code: 0, stdout: "", stderr: "" }]);
  assert.equal((await snapshots({ repo: `${folder}/repo` })).length, 2);
  assert.match(read(`${AWKWARD}/run.log`), /home: saved snapshot/);
  fs.renameSync(`${folder}/repo`, `${folder}/away`);
  assert.equal(zipkeep(["run"], options).code, 10);
});

jobTest("the user's lines and other configs' lines stay as they are", SCHEDULED, ({ dir, cli, write }) => {
  const path = fakeCrontab(dir);
  const table = () => fs.readFileSync(`${dir}/table`, "latin1");
  const [above, below] = ["# caf\xe9\n\n0 1 * * * zipkeep run # zipkeep:mine\n", "MAILTO=ann\n"];
  write("table", Buffer.from(above.trimEnd(), "latin1"));
  write("other.toml", SCHEDULED);
  cli("schedule install", path);
  fs.appendFileSync(`${dir}/table`, below);
  cli("schedule install -c other.toml", path);
  const other = table().split(below)[1];
  write("zipkeep.toml", JOB + 'schedule = "hourly"\n[jobs.manual]\nsources = "a"\nrepo = "b"');
  cli("schedule install", path);
  assert.equal(table().replace(/^0 \* .* run home .*\n/m, "OWN\n"), `${above}OWN\n${below}${other}`);
  assert.match(cli("schedule remove", { ...path, CRONTAB_FAILS: "1" }).stderr, /nothing was changed/);
  fs.rmSync(`${dir}/zipkeep.toml`);
  assert.equal(cli("schedule remove -c zipkeep.toml --json", path).stdout, '{"removed":1}\n');
  assert.equal(table(), above + below + other);
  assert.match(other, /other.toml/);
});

jobTest("what only this shell has is warned of, and not written down", SCHEDULED, ({ cli, write }) => {
  const { code, stdout, stderr } = cli("schedule", { ZIPKEEP_PASSWORD: "SECRET" });
  assert.deepEqual([code, /SECRET/.test(stdout + stderr)], [0, false]);
  assert.match(stderr, /\$ZIPKEEP_PASSWORD is set here.*env_file/);
  write("zipkeep.toml", SCHEDULED + 'copy = "${DISK}/x"');
  assert.match(cli("schedule", { DISK: "/mnt" }).stderr, /would fail: .*\$DISK/);
  write("zipkeep.toml", JOB);
  assert.match(cli("schedule").stderr, /no job .* has a schedule/);
});

jobTest("systemd accepts the units", "", ({ dir, env, read }) => {
  writeTree(dir, { [`${AWKWARD}/z.toml`]: SCHEDULED });
  zipkeep(["schedule", "systemd", "-c", `${AWKWARD}/z.toml`, "--target", "units"], { cwd: dir, env });
  assert.ok(read("units/zipkeep-home.service").includes(`"${dir}/100%% \\"it's\\" $$HOME \`x\` #é/z.toml" --quiet\n`));
  assert.match(read("units/zipkeep-home.timer"), /^OnCalendar=\*-\*-\* 02:30:00$/m);
  const units = ["service", "timer"].map((kind) => `${dir}/units/zipkeep-home.${kind}`);
  const { code, stderr } = run(["systemd-analyze", "verify", ...units]);
  assert.deepEqual([code, /zipkeep-home/.test(stderr)], [0, false], stderr);
}, ["systemd-analyze"]);

testWithTools("a timer fires when cron would", ["systemd-analyze"], () => {
  const start = new Date("2031-01-01T12:00:30Z");
  for (const time of ["30 4 1,15 * 5", "0 5 */2 * 1", "*/20 9-10 * * 5-7", "0 0 29 2 *", "5 6 * 2-12/3 0"]) {
    const flags = ["--iterations=8", `--base-time=@${start.getTime() / 1000}`];
    const { stdout } = run(["systemd-analyze", "calendar", ...flags, ...toCalendar(time)]);
    const times = [...stdout.matchAll(/(?:Next elapse|#\d+): \w+ (\S+) (\S+)/g)].map(([, day, at]) => `${day}T${at}`);
    assert.deepEqual(
      [...new Set(times)].sort().slice(0, 8).map((text) => new Date(text)),
      nextTimes(time, 8, start),
      time,
    );
  }
});
