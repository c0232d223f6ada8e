/** A `Map` or a `WeakMap`. */
type Known<Key, Value> = Pick<Map<Key, Value>, "has" | "get"> & { set(key: Key, value: Value): unknown };

/** The value that is known for the key. Only the first call for a key runs `find`. */
export function remember<Key, Value>(known: Known<Key, Value>, key: Key, find: () => Value): Value {
  if (!known.has(key)) known.set(key, find());
  return known.get(key)!;
}

/** The groups come in the order of their first items, and each keeps the order of its items. */
export function groupBy<One>(items: One[], keyOf: (item: One) => string): One[][] {
  const groups = new Map<string, One[]>();
  for (const item of items) {
    const key = keyOf(item);
    if (!groups.get(key)?.push(item)) groups.set(key, [item]);
  }
  return [...groups.values()];
}
