// JSON pointers (RFC 6901).

export function toPointer(keys: readonly PropertyKey[]): string {
  return keys.map((key) => `/${String(key).replaceAll('~', '~0').replaceAll('/', '~1')}`).join('')
}

export function parsePointer(pointer: string): string[] {
  return pointer
    .split('/')
    .slice(1)
    .map((token) => token.replaceAll('~1', '/').replaceAll('~0', '~'))
}

/**
 * Returns a pointer as a URI fragment (§6), the form that RFC 9457 uses. A URI cannot hold a lone surrogate, which
 * becomes U+FFFD.
 */
export function toPointerFragment(keys: readonly PropertyKey[]): string {
  return `#${toPointer(keys).replace(/[^/]+/g, (token) => encodeURIComponent(Buffer.from(token).toString()))}`
}

/** Returns the value at a pointer, or `undefined` if there is none. */
export function valueAt(root: unknown, pointer: string): unknown {
  return parsePointer(pointer).reduce(
    (parent, key) =>
      typeof parent === 'object' && parent !== null ? (parent as Record<string, unknown>)[key] : undefined,
    root,
  )
}
