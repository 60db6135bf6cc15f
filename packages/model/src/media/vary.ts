/** Adds header names to a `Vary` value, each once whatever its letter case. */
export function mergeVary(current: string, added: string): string {
  if (current === '' || current === added) return added
  const names = new Map<string, string>()
  for (const name of `${current},${added}`.split(',').map((text) => text.trim())) {
    if (name !== '' && !names.has(name.toLowerCase())) names.set(name.toLowerCase(), name)
  }
  return names.has('*') ? '*' : [...names.values()].join(', ')
}
