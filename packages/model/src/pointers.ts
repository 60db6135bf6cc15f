// JSON pointers (RFC 6901).

export function pointerOf(keys: readonly PropertyKey[]): string {
  return keys.map((key) => `/${String(key).replaceAll('~', '~0').replaceAll('/', '~1')}`).join('')
}

export function keysIn(pointer: string): string[] {
  return pointer
    .split('/')
    .slice(1)
    .map((token) => token.replaceAll('~1', '/').replaceAll('~0', '~'))
}

/** A pointer as a URI fragment (§6), which is the form that RFC 9457 shows. A lone surrogate has no such spelling. */
export function fragmentOf(keys: readonly PropertyKey[]): string {
  return `#${pointerOf(keys).replace(/[^/]+/g, (token) => encodeURIComponent(Buffer.from(token).toString()))}`
}

/** What a pointer leads to, if anything. */
export function valueAt(root: unknown, pointer: string): unknown {
  return keysIn(pointer).reduce(
    (parent, key) =>
      typeof parent === 'object' && parent !== null ? (parent as Record<string, unknown>)[key] : undefined,
    root,
  )
}
