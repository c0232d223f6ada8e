// Pure string functions, the same on all runtimes. They live here so that `node:` stays in this folder.
export { basename, dirname, isAbsolute, join, relative, resolve, sep } from "node:path";
