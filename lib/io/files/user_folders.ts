import { isAbsolute, join } from "../../runtime/paths.ts";
import type { Host } from "../../runtime/runtime.ts";
import { ifPossible } from "./attempt.ts";

type Kind = "config" | "state" | "cache";

/** Where the folders of one kind lie, in the order in which the places are tried. */
interface Places {
  variable: string;
  windowsVariable: string;
  inHome: string;
  inMacHome?: string;
  /** Takes a relative path from a variable too, and reads the Windows variable on every system. */
  isLenient?: boolean;
}

/** The rules differ between the kinds, and must stay so: a change would move folders that users already have. */
const PLACES: Record<Kind, Places> = {
  config: { variable: "XDG_CONFIG_HOME", windowsVariable: "APPDATA", inHome: ".config" },
  state: { variable: "XDG_STATE_HOME", windowsVariable: "LOCALAPPDATA", inHome: ".local/state" },
  cache: {
    variable: "XDG_CACHE_HOME",
    windowsVariable: "LOCALAPPDATA",
    inHome: ".cache",
    inMacHome: "Library/Caches",
    isLenient: true,
  },
};

/** Undefined for a user without a home, as in a container that runs under a number of its own. */
export function homeOf(host: Host): string | undefined {
  const home = ifPossible(() => host.homeFolder());
  return home && isAbsolute(home) ? home : undefined;
}

/** zipkeep's folder of that kind. Undefined if no variable names a place and the user has no home. */
export function userFolder(host: Host, kind: Kind): string | undefined {
  const [first] = candidates(host, kind);
  return first;
}

/** zipkeep's folder of that kind, and then where it would be if the variables were unset, as they are under cron. */
export function userFolders(host: Host, kind: Kind): string[] {
  return [...candidates(host, kind)];
}

function* candidates(host: Host, kind: Kind): Generator<string> {
  const { variable, windowsVariable, inHome, inMacHome = inHome, isLenient } = PLACES[kind];
  for (const name of isLenient || host.platform === "windows" ? [variable, windowsVariable] : [variable]) {
    const path = host.env(name);
    if (path && (isLenient || isAbsolute(path))) yield join(path, "zipkeep");
  }
  const home = homeOf(host);
  if (home) yield join(home, host.platform === "darwin" ? inMacHome : inHome, "zipkeep");
}
