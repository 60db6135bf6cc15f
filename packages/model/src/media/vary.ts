/** Adds header names to a `Vary` value, without duplicates. Names are compared case-insensitively. */
export function mergeVary(current: string, added: string): string {
  if (current === '' || current === added) return added
  const names = new Map<string, string>()
  for (const name of `${current},${added}`.split(',').map((text) => text.trim())) {
    if (name !== '' && !names.has(name.toLowerCase())) names.set(name.toLowerCase(), name)
  }
  return names.has('*') ? '*' : [...names.values()].join(', ')
}
