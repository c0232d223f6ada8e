import { suggest } from "../../base/suggest.ts";
import { addKey, exportKey, listKeys, removeKey } from "../../maintenance/key.ts";
import { REPOSITORY_OPTIONS } from "../../repository/repository_options.ts";
import type { Command, Context } from "../command.ts";
import { usageError } from "../flags.ts";
import { newPassword, secondPasswordFlags } from "../password.ts";
import { REPOSITORY_FLAGS, repositoryOptions } from "../shared_flags.ts";
import { type Table, tableLines } from "../terminal/table.ts";

const ACTIONS = ["list", "add", "passwd", "remove", "export"];

const TABLE: Table<{ id: string; current: boolean }> = {
  columns: [
    { header: "KEY", cell: ({ id }) => ({ text: id, style: "yellow" }) },
    { header: "PASSWORD", cell: ({ current }) => current ? { text: "this one", style: "green" } : "another" },
  ],
};

export const command: Command = {
  args: `${ACTIONS.join("|")} [KEY]`,
  description: "Manages the passwords of an encrypted repository. passwd replaces the present one. export prints\n" +
    "the age identity, which opens everything and also serves as a password: keep it in a safe place.",
  flags: { ...REPOSITORY_FLAGS, ...secondPasswordFlags("new-", "the new password") },
  examples: ["zipkeep key passwd --repo /mnt/backup", "zipkeep key export --repo /mnt/backup > identity.txt"],
  async run(context: Context): Promise<void> {
    const { args: [action, id], output } = context;
    if (!ACTIONS.includes(action)) {
      throw usageError(`keys have no action "${action}"; ${suggest(action, ACTIONS, `use ${ACTIONS.join(", ")}`)}`);
    }
    if ((action === "remove") !== (id !== undefined)) {
      throw usageError(`"key remove" takes an id from "zipkeep key list", and the other actions take none`);
    }
    const options = await repositoryOptions(context, REPOSITORY_OPTIONS);
    if (action === "list") {
      const keys = await listKeys(options);
      output.result(
        keys,
        () => keys.map(({ id, current }) => current ? `${id}  (this password)` : id),
        (screen) => tableLines(screen, TABLE, keys),
      );
    } else if (action === "remove") {
      await removeKey(id, options);
      output.result({ id }, () => [`Removed the key ${id}`]);
    } else if (action === "export") {
      const identity = await exportKey(options);
      if (output.json) output.result({ identity }, () => []);
      else output.write(`${identity}\n`);
    } else {
      const replace = action === "passwd";
      const added = await addKey(() => newPassword(context, "new-"), { ...options, replace });
      output.result(
        { id: added },
        () => [replace ? `Changed the password; its key is ${added}` : `Added the key ${added}`],
      );
    }
  },
};
