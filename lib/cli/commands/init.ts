import { ZipkeepError } from "../../base/errors.ts";
import { lstatIfPresent, makeFolders } from "../../io/files/file_helpers.ts";
import { refuseMisread, refuseMisreadRepository } from "../../io/files/misread_path.ts";
import { writeAtomic } from "../../io/files/write_atomic.ts";
import { findConfig } from "../../jobs/config.ts";
import { isRemote } from "../../jobs/job.ts";
import { rememberRepository } from "../../jobs/known_repositories.ts";
import { starterConfig } from "../../jobs/starter_config.ts";
import { init, type InitResult } from "../../maintenance/init.ts";
import { REPOSITORY_OPTIONS } from "../../repository/repository_options.ts";
import { dirname, resolve } from "../../runtime/paths.ts";
import type { Command, Context } from "../command.ts";
import { usageError } from "../flags.ts";
import { newPassword, passwordOf } from "../password.ts";
import { operationOptions, PLACE_FLAGS } from "../shared_flags.ts";

async function makeRepository(context: Context, repo: string | undefined): Promise<InitResult> {
  if (!repo) throw usageError("no repository was given; use --repo FOLDER or set ZIPKEEP_REPO");
  const options = { ...operationOptions(context, REPOSITORY_OPTIONS), repo };
  const password = await passwordOf(context) ?? (context.flags.has("encrypt") ? await newPassword(context) : undefined);
  // The library warns that it has made a repository. The result says the same, so the warning shows only with --quiet.
  return await init({ ...options, password, onWarning: context.output.quiet ? options.onWarning : undefined });
}

export const command: Command = {
  args: "",
  description: "Makes an empty repository with --repo, writes a config to edit with --config, or does both.\n" +
    "The repository is encrypted with --encrypt, and whenever a password is given.",
  flags: {
    config: { short: "c", value: "FILE", help: "Write a commented starter config, as zipkeep.toml" },
    encrypt: { help: "Encrypt the repository, and ask for a password if none is given" },
    ...PLACE_FLAGS,
  },
  examples: ["zipkeep init --repo /mnt/backup --encrypt", "zipkeep init --repo /mnt/backup --config zipkeep.toml"],
  async run(context: Context): Promise<void> {
    const { runtime, runtime: { files, host }, flags, output } = context;
    const absolute = (path: string | undefined): string | undefined => path && resolve(host.cwd(), path);
    if (flags.has("config")) refuseMisread(runtime, dirname(flags.text("config")!));
    const config = flags.has("config") ? findConfig(runtime, flags.text("config")) : undefined;
    const named = flags.text("repo") ?? host.env("ZIPKEEP_REPO");
    if (named && !isRemote(named)) refuseMisreadRepository(runtime, named);
    const repo = named && isRemote(named) ? named : absolute(named);
    if (!repo && !config) throw usageError("say what to make: --repo FOLDER, --config zipkeep.toml, or both");
    if (config && lstatIfPresent(files, config)) {
      throw new ZipkeepError("exists", `${config} exists already; edit it, or choose another name`);
    }
    if (config) makeFolders(files, dirname(config));

    const made = !config || flags.has("repo") || flags.has("encrypt")
      ? await makeRepository(context, named)
      : undefined;
    if (made) await rememberRepository({ runtime, config }, repo!);
    const [passwordFile, passwordCommand] = [absolute(flags.text("password-file")), flags.text("password-command")];
    const encrypted = made?.encrypted ?? passwordFile !== undefined;
    if (config) {
      const text = starterConfig(config, { repo, encrypted, passwordFile, passwordCommand });
      await writeAtomic(config, text, { runtime, permissions: 0o600 });
    }
    const needsPasswordFile = encrypted && !passwordFile && !passwordCommand;
    output.result({ ...made, config }, () => [
      ...made
        ? [
          `Made ${made.encrypted ? "an encrypted" : "a"} repository at ${made.location}${
            made.encrypted ? "" : ", which is not encrypted"
          }`,
        ]
        : [],
      ...made?.encrypted
        ? ['Nothing can be restored without the password; "zipkeep key export" gives a spare key']
        : [],
      ...config ? [`Wrote ${config}; name your sources in it, and try it with "zipkeep run"`] : [],
      ...config && needsPasswordFile ? ["It reads the password from password.txt beside it, which you must write"] : [],
    ]);
  },
};
