import { printable } from "../../base/printable.ts";
import { paint, type Screen, type Style } from "./screen.ts";
import { textWidth } from "./text_width.ts";

/** Text that stays on one line, so that it can be copied. */
export type Piece = string | { text: string; style?: Style };

/** Several pieces stand a space apart, and a line may break between them. */
export type Cell = Piece | Piece[];

export interface Column<Row> {
  header: string;
  cell(row: Row): Cell;
  /** A shorter form, for when the table is too wide. */
  brief?(row: Row): Cell;
  /** Whether to leave the column out if the table is too wide even so. Such columns go one by one, from the left. */
  isSpare?: boolean;
  /** Numbers line up on the right. */
  isNumber?: boolean;
  /** The least width, for a table whose rows are not known beforehand. */
  width?: number;
}

export interface Table<Row> {
  columns: Column<Row>[];
  /** The title of the row's group, which is shown above the first row of each. */
  group?(row: Row): Cell;
  /** More about a row, which is shown below it. */
  note?(row: Row): Cell;
}

const GAP = 2;
const INDENT = 2;

/** Lays out one row at a time, so that a long listing can be shown as it arrives. */
export class TableLayout<Row> {
  readonly #columns: (Column<Row> & { width: number })[];
  readonly #margin: number;
  #hasHeader = false;
  #group = "";

  /** The columns are made wide enough for `known`. A later row with a longer cell pushes its other cells along. */
  constructor(private readonly screen: Screen, private readonly table: Table<Row>, known: readonly Row[] = []) {
    this.#margin = table.group ? INDENT : 0;
    const measured = (column: Column<Row>): Column<Row> & { width: number } => ({
      ...column,
      width: known.reduce(
        (most, row) => Math.max(most, widthOf(column.cell(row))),
        Math.max(column.width ?? 0, column.header.length),
      ),
    });
    let columns = table.columns.map(measured);
    const isTooWide = (): boolean =>
      columns.reduce((sum, { width }) => sum + GAP + width, this.#margin - GAP) > screen.width;
    if (isTooWide()) columns = columns.map((one) => one.brief ? measured({ ...one, cell: one.brief, width: 0 }) : one);
    for (const spare of columns.filter(({ isSpare }) => isSpare)) {
      if (isTooWide()) columns = columns.filter((column) => column !== spare);
    }
    this.#columns = columns;
  }

  /** The lines of a row, after the header and the group's title where those are due. */
  *linesOf(row: Row): Generator<string> {
    if (!this.#hasHeader) yield* this.#layOut(this.#columns.map(({ header }) => ({ text: header, style: "bold" })));
    this.#hasHeader = true;
    if (this.table.group) {
      const title = new LineFiller(this.screen).add(this.table.group(row), 0).lines;
      if (title.join("\n") !== this.#group) yield* title;
      this.#group = title.join("\n");
    }
    yield* this.#layOut(this.#columns.map(({ cell }) => cell(row)));
    if (this.table.note) yield* new LineFiller(this.screen).add(this.table.note(row), this.#margin + INDENT).lines;
  }

  #layOut(cells: Cell[]): string[] {
    const filler = new LineFiller(this.screen, this.#margin + INDENT);
    let start = this.#margin;
    this.#columns.forEach(({ width, isNumber }, at) => {
      filler.add(cells[at], isNumber ? start + Math.max(width - widthOf(cells[at]), 0) : start);
      start += width + GAP;
    });
    return filler.lines;
  }
}

/** The lines of a table whose rows are all known. */
export function* tableLines<Row>(screen: Screen, table: Table<Row>, rows: readonly Row[]): Generator<string> {
  const layout = new TableLayout(screen, table, rows);
  for (const row of rows) yield* layout.linesOf(row);
}

/** The pieces of a cell, safe to show. */
function piecesOf(cell: Cell): Exclude<Piece, string>[] {
  return (Array.isArray(cell) ? cell : [cell])
    .map((piece) => typeof piece === "string" ? { text: printable(piece) } : { ...piece, text: printable(piece.text) })
    .filter(({ text }) => text !== "");
}

function widthOf(cell: Cell): number {
  return piecesOf(cell).reduce((sum, { text }, at) => sum + (at > 0 ? 1 : 0) + textWidth(text), 0);
}

/** Puts cells side by side, and goes on to another line with what does not fit. */
class LineFiller {
  readonly lines: string[] = [];
  #used = 0;

  constructor(private readonly screen: Screen, private readonly indent = INDENT) {}

  add(cell: Cell, start: number): this {
    piecesOf(cell).forEach(({ text, style }, at) => {
      const width = textWidth(text);
      const fitsAt = (place: number): boolean => place + width <= this.screen.width;
      let place = this.lines.length === 0 ? start : at > 0 ? this.#used + 1 : Math.max(start, this.#used + GAP);
      // On a second line the columns no longer line up anyway, so a cell moves left rather than start a third.
      if (this.lines.length > 1 && !fitsAt(place) && at === 0) place = this.#used + GAP;
      if (this.lines.length === 0 || !fitsAt(place)) {
        // A piece that is wider than the screen is left to the terminal, whose own wrapping keeps it whole when copied.
        if (this.lines.length > 0) place = start > 0 && fitsAt(start) ? start : fitsAt(this.indent) ? this.indent : 0;
        this.lines.push("");
        this.#used = 0;
      }
      this.lines[this.lines.length - 1] += " ".repeat(place - this.#used) + paint(this.screen, text, style);
      this.#used = place + width;
    });
    return this;
  }
}
