import { backup } from "../../backup/backup.ts";
import { BACKUP_OPTIONS } from "../../backup/backup_options.ts";
import type { BackupChange, BackupResult } from "../../backup/backup_result.ts";
import { commandOutput } from "../../backup/command_output.ts";
import type { StreamSource } from "../../backup/stream_source.ts";
import { formatCount, formatSize } from "../../base/units.ts";
import type { Command, Context } from "../command.ts";
import { type FlagTable, usageError } from "../flags.ts";
import { repositoryAndJob, repositoryFlags, WORK_FLAGS } from "../shared_flags.ts";

const STDIN_FLAGS: FlagTable = {
  "stdin-name": { value: "NAME", help: "Save standard input as a file of this name" },
  "stdin-command": { value: "COMMAND", help: "Save what this shell command prints; if it fails, no snapshot is made" },
};

const VERBOSE_FLAG: FlagTable = { verbose: { short: "v", help: "List each new or changed file as it is saved" } };

function streamSource({ runtime, flags, signal }: Context): StreamSource | undefined {
  const [name, line] = [flags.text("stdin-name"), flags.text("stdin-command")];
  if (name !== undefined && line === undefined && flags.list("files-from").includes("-")) {
    throw usageError("standard input cannot be both the list of files and --stdin-name; put the list into a file");
  }
  if (line !== undefined) return { name: name ?? "stdin", data: commandOutput(runtime, line, { signal }) };
  return name === undefined ? undefined : { name, data: runtime.host.stdin() };
}

export const command: Command = {
  args: "[SOURCE...]",
  description: "Saves each source under its last name. A missing or empty folder becomes a repository.\n" +
    "Modes: full stores every file under its own name (the default at first), dedup only the bytes\n" +
    "that the repository lacks (the default after that), files every new or changed file whole.",
  flags: { ...repositoryFlags(BACKUP_OPTIONS, { stdin: STDIN_FLAGS, dryRun: VERBOSE_FLAG }), ...WORK_FLAGS },
  examples: [
    "zipkeep backup ~/docs ~/photos --repo /mnt/backup",
    "zipkeep backup ~/code --repo /mnt/backup --exclude node_modules --tag nightly",
    "zipkeep backup --stdin-command 'pg_dump shop' --stdin-name shop.sql --repo /mnt/backup",
  ],
  async run(context: Context): Promise<void> {
    const { args, flags, output } = context;
    const { options, job } = await repositoryAndJob(context, BACKUP_OPTIONS);
    const { dryRun } = options;
    const isVerbose = flags.has("verbose");
    const isListed = dryRun || isVerbose;
    const changes: BackupChange[] = [];
    const onChange = (change: BackupChange): void => {
      if (output.json) return void changes.push(change);
      output.line(`${change.status.padEnd(7)}  ${change.path}`);
      if (isVerbose) output.flush();
    };
    const stdin = streamSource(context);
    if (job && args.length === 0 && !stdin && !options.filesFrom) {
      throw usageError('name a file or folder to back up, or use "zipkeep run" for the jobs of the config');
    }
    const save = (create?: boolean): Promise<BackupResult> =>
      backup(args, { host: job?.settings.host, ...options, create, stdin, onChange: isListed ? onChange : undefined });
    // A job's repository that is missing is on a disk that is not mounted, and must not be made anew.
    const result = job
      ? await (await import("../../jobs/known_repositories.ts")).guardCreation(job, options.repo, save, dryRun)
      : await save();
    const { snapshot, files, mode, bytes, addedBytes, problems } = result;
    output.problems(problems);
    output.result(isListed ? { ...result, changes } : result, () => [
      `${formatCount(files.new + files.changed + files.unchanged, "file")}, ${formatSize(bytes)}: ` +
      `${files.new} new, ${files.changed} changed, ${files.unchanged} unchanged`,
      result.skipped
        ? `Nothing has changed since snapshot ${snapshot!.id}, so none was made`
        : snapshot
        ? `Saved snapshot ${snapshot.id} (${mode}), adding ${formatSize(addedBytes)}` +
          (problems.length > 0 ? `, with ${formatCount(problems.length, "problem")}` : "")
        : "Dry run: nothing was written",
    ]);
  },
};
