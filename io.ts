/// <reference lib="esnext.disposable" preserve="true" />
/**
 * The files and streams that zipkeep stands on, the same on Deno, Bun and Node.
 *
 * @module
 */

export type { FieldType, FieldValue } from "./lib/io/binary_field.ts";
export { BufferedReader } from "./lib/io/buffered_reader.ts";
export { BufferedWriter } from "./lib/io/buffered_writer.ts";
export type { Bytes } from "./lib/io/bytes_of.ts";
export { decodeCharset } from "./lib/io/charset.ts";
export { type ChecksumOptions, ChecksumStream } from "./lib/io/checksum_stream.ts";
export { copyFile, type CopyFileOptions } from "./lib/io/copy_file.ts";
export { type CountOptions, CountStream } from "./lib/io/count_stream.ts";
export { DecodeTextStream, type TextOptions } from "./lib/io/decode_text_stream.ts";
export { type FileOptions, type OpenFile, openFile, type OpenFileOptions } from "./lib/io/open_file.ts";
export { RateLimitStream } from "./lib/io/rate_limit_stream.ts";
export { type LineOptions, readLines } from "./lib/io/read_lines.ts";
export { readText } from "./lib/io/read_text.ts";
export { removeTree } from "./lib/io/remove_tree.ts";
export type { StreamInput } from "./lib/io/stream_input.ts";
export { writeAtomic, type WriteAtomicOptions } from "./lib/io/write_atomic.ts";
export { writeText, type WriteTextOptions } from "./lib/io/write_text.ts";
export { type ErrorCode, ZipkeepError } from "./lib/runtime/errors.ts";
export type { FileInfo } from "./lib/runtime/runtime.ts";
export type { Problem } from "./lib/runtime/operation.ts";
export { copyTree } from "./lib/tree/copy_tree.ts";
export type { WalkEntry } from "./lib/tree/walk.ts";
export { walkFolder as walk, type WalkFolderOptions as WalkOptions } from "./lib/tree/walk_folder.ts";
