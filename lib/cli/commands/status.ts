import { durationInWords } from "../../base/span.ts";
import { formatCount, formatDuration, formatSize, formatTime } from "../../base/units.ts";
import { findConfig } from "../../jobs/config.ts";
import { type JobStatus, jobStatus, repositoryStatus } from "../../jobs/job_status.ts";
import { JOB_STATUS_OPTIONS } from "../../jobs/job_status_options.ts";
import { prometheusText } from "../../jobs/prometheus_text.ts";
import { describeUnzipState } from "../../query/unzip_states.ts";
import { REPOSITORY_OPTIONS } from "../../repository/repository_options.ts";
import type { Command, Context } from "../command.ts";
import { exitCodeOf } from "../exit_codes.ts";
import { type FlagTable, usageError } from "../flags.ts";
import { operationFlags, operationOptions, PLACE_FLAGS, repositoryOptions } from "../shared_flags.ts";
import { idColumn, timeColumn, totalsColumns } from "../terminal/columns.ts";
import type { Style } from "../terminal/screen.ts";
import { type Piece, type Table, tableLines } from "../terminal/table.ts";
import { wordsOf } from "../terminal/wrap.ts";

const WITHOUT_CONFIG: FlagTable = {
  ...PLACE_FLAGS,
  host: { value: "NAME", help: "With --repo, only this host's backups" },
};

const STATUS_STYLES: Record<JobStatus["status"], Style> = {
  ok: "green",
  partial: "yellow",
  overdue: "red",
  never: "red",
  error: "red",
};

function noteOf(status: JobStatus): Piece[] {
  const { snapshot, maxAgeSeconds, unzip } = status;
  if (!snapshot) return wordsOf(describe(status));
  const { problems } = snapshot.totals;
  return [
    { text: problems > 0 ? `(${formatCount(problems, "problem")})` : "", style: "red" },
    maxAgeSeconds === undefined ? "" : `The age limit is ${durationInWords(maxAgeSeconds * 1000)}.`,
    ...status.isUnchanged ? wordsOf("(the last run found no change)") : [],
    ...unzip ? wordsOf(describeUnzipState(unzip)) : [],
  ];
}

const TABLE: Table<JobStatus> = {
  columns: [
    { header: "STATUS", cell: ({ status }) => ({ text: status, style: STATUS_STYLES[status] }) },
    { header: "JOB", cell: ({ job }) => job },
    { header: "HOST", cell: ({ host }) => host },
    {
      header: "AGE",
      isNumber: true,
      cell: ({ snapshot, ageSeconds }) => snapshot ? formatDuration(ageSeconds! * 1000) : "",
    },
    { ...timeColumn("TIME", ({ snapshot }) => snapshot?.time), isSpare: true },
    idColumn("SNAPSHOT", ({ snapshot }) => snapshot?.id),
    ...totalsColumns(({ snapshot }: JobStatus) => snapshot?.totals).map((column) => ({ ...column, isSpare: true })),
  ],
  note: noteOf,
};

function describe({ snapshot, ageSeconds, isUnchanged, unzip, error }: JobStatus): string {
  if (!snapshot) return error ? "the repository cannot be read" : "no backup yet";
  const { id, time, totals: { files, bytes, problems } } = snapshot;
  return `${formatDuration(ageSeconds! * 1000)} ago, ${isUnchanged ? "unchanged since" : "at"} ${
    formatTime(time)
  }: ${id}, ${formatCount(files, "file")}, ` +
    formatSize(bytes) + (problems > 0 ? `, ${formatCount(problems, "problem")}` : "") +
    (unzip ? `; ${describeUnzipState(unzip)}` : "");
}

function complaintOf({ status, repo, ageSeconds, maxAgeSeconds, error }: JobStatus): [string, number] | undefined {
  if (error) return [error.message, exitCodeOf(error.code)];
  if (status === "never") return [`${repo} holds no backup of it; "zipkeep run" makes one`, 1];
  if (status === "partial") return ['files were skipped or changed while read; "zipkeep ls" names them', 3];
  if (status === "ok") return undefined;
  const [age, limit] = [ageSeconds!, maxAgeSeconds!].map((seconds) => formatDuration(seconds * 1000));
  return [`the last backup is ${age} old, over the limit of ${limit} (${durationInWords(maxAgeSeconds! * 1000)})`, 1];
}

/** A config comes before $ZIPKEEP_REPO, which may be set for other commands. */
function usesConfig({ runtime, flags }: Context): boolean {
  const flag = Object.keys(WITHOUT_CONFIG).find((name) => flags.has(name));
  if (flag && flags.has("config")) throw usageError(`a config has its own settings; give --config or --${flag}`);
  if (flag || flags.has("config") || !runtime.host.env("ZIPKEEP_REPO")) return !flag;
  try {
    return findConfig(runtime) !== undefined;
  } catch {
    return false;
  }
}

export const command: Command = {
  args: "[JOB...]",
  description:
    "Shows each job's newest snapshot and the one that unzips. It exits with 1 if there is none or it is too old.\n" +
    "It asks only the repository. With --repo it needs no config, and shows every host's backups.",
  flags: {
    ...operationFlags(JOB_STATUS_OPTIONS),
    job: { value: "NAME", repeats: true, help: "The same as giving JOB" },
    prometheus: { help: "Print metrics in Prometheus's text format" },
    ...WITHOUT_CONFIG,
  },
  examples: ["zipkeep status --max-age 26h", "zipkeep status --repo s3://bucket/backups --max-age 2d --prometheus"],
  async run(context: Context): Promise<void> {
    const { args, flags, output } = context;
    const names = [...args, ...flags.list("job")];
    if (flags.has("prometheus") && output.json) throw usageError("give --prometheus or --json, not both");
    const options = { ...operationOptions(context, JOB_STATUS_OPTIONS), names };
    const statuses = usesConfig(context) ? await jobStatus(options) : await repositoryStatus({
      ...options,
      ...await repositoryOptions(context, REPOSITORY_OPTIONS),
      host: flags.text("host"),
    });
    const labels = statuses.map(({ job, host }) => `${job} on ${host}`);
    const width = Math.max(...labels.map(({ length }) => length));
    if (flags.has("prometheus")) output.write(prometheusText(statuses));
    else {
      output.result(
        statuses,
        () => statuses.map((one, at) => `${one.status.padEnd(7)}  ${labels[at].padEnd(width)}  ${describe(one)}`),
        (screen) => tableLines(screen, TABLE, statuses),
      );
    }
    statuses.forEach((one, at) => {
      const complaint = complaintOf(one);
      if (complaint) output.complain(`${labels[at]}: ${complaint[0]}`, complaint[1]);
    });
  },
};
