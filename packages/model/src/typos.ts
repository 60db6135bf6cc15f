const normalizeName = (name: string) => name.toLowerCase().replace(/[-_]/g, '')

/** Returns the known name of which `name` is probably a typo: it differs only in case, or by one or two letters. */
export function suggestName(name: string, known: readonly string[]): string | undefined {
  const given = normalizeName(name)
  const allowed = given.length < 4 ? 0 : given.length < 9 ? 1 : 2
  const near = known.filter((each) => Math.abs(normalizeName(each).length - given.length) <= allowed)
  const distances = near.map((each) => editDistance(given, normalizeName(each)))
  const minDistance = Math.min(...distances)
  return minDistance <= allowed ? near[distances.indexOf(minDistance)] : undefined
}

/** How many letters must be added, removed, changed or swapped to turn `a` into `b`. */
function editDistance(a: string, b: string): number {
  const rows = [Array.from({ length: b.length + 1 }, (_, index) => index)]
  for (let i = 1; i <= a.length; i++) {
    const [above, row] = [rows[i - 1]!, [i]]
    for (let j = 1; j <= b.length; j++) {
      const swapped =
        i > 1 && a[i - 1] === b[j - 2] && a[i - 2] === b[j - 1] ? rows[i - 2]![j - 2]! + 1 : Infinity
      row.push(
        Math.min(above[j]! + 1, row[j - 1]! + 1, above[j - 1]! + Number(a[i - 1] !== b[j - 1]), swapped),
      )
    }
    rows.push(row)
  }
  return rows[a.length]![b.length]!
}

/** Returns a warning for each key of `options` that is not in `known`. */
export function unknownOptionWarnings(options: object, known: readonly string[], where: string): string[] {
  return Object.keys(options)
    .filter((name) => !known.includes(name))
    .map((name) => {
      const suggestion = suggestName(name, known)
      return `${where}: "${name}" is not known, and is ignored. ${suggestion ? `Did you mean "${suggestion}"?` : `Known are: ${known.join(', ')}.`}`
    })
}
