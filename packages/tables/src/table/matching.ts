import type { Shape } from '@fastify-conneg/model'
import { dottedName, looseName, type Path } from './names.js'

/** How closely a name matches, from 0: as a name, as a title, loosely, without accents, and without a unit. */
const [NAME, TITLE, LOOSELY] = [0, 1, 2]
export const WITHOUT_UNIT = 4

export interface Match<T> {
  closeness: number
  found: readonly T[]
}

const UNIT = /[([]([^()[\]]{1,30})[)\]]$/
/** Any cell of the first rows may be a name, and respelling it is slow. A name may exceed the longest known one by this much. */
const SPARE_LENGTH = 64
const UMLAUTS: Record<string, string> = { ä: 'ae', ö: 'oe', ü: 'ue' }

/** The `title` of a property, unless its branches disagree. */
export function titleOf(shapes: readonly Shape[]): string | undefined {
  const [title, other] = new Set(shapes.map(({ keywords }) => keywords.title).filter(Boolean))
  return typeof title === 'string' && other === undefined ? title.trim() : undefined
}

/** The `EUR` of `Amount (EUR)`. */
export function unitOf(name: string): string | undefined {
  return UNIT.exec(name)?.[1]?.trim().toLowerCase()
}

/** A loose name without its accents or the `#` that marks a header, and with its umlauts spelt out. */
function plainNames(name: string): string[] {
  const loose = looseName(name).replace(/^#/, '').replaceAll('ß', 'ss')
  const strip = (text: string) => text.normalize('NFD').replace(/[\u0300-\u036f]/g, '')
  return [strip(loose), strip(loose.replace(/[äöü]/g, (letter) => UMLAUTS[letter]!))]
}

function keysOf(name: string): string[][] {
  const loose = looseName(name)
  if (/^[\w .-]*$/.test(name)) return [[loose], [loose], [loose]]
  return [[loose], plainNames(name), plainNames(name.replace(UNIT, ''))]
}

/** Finds what a header's name stands for. */
export class NameIndex<T> {
  readonly #byCloseness = Array.from({ length: WITHOUT_UNIT + 1 }, () => new Map<string, T[]>())
  #longest = 0
  add(target: T, name: string, path: Path, title: string | undefined): void {
    this.#longest = Math.max(this.#longest, name.length, title?.length ?? 0)
    this.#file(target, NAME, name)
    if (title) this.#file(target, TITLE, title)
    for (const spelling of title ? [dottedName(path), title] : [dottedName(path)]) {
      keysOf(spelling).forEach((keys, step) => {
        for (const key of keys) this.#file(target, LOOSELY + step, key)
      })
    }
  }

  /** The matches of a name, the closest first. */
  matches(name: string): Match<T>[] {
    if (this.#longest === 0 || name.length > 2 * this.#longest + SPARE_LENGTH) return []
    const matches: Match<T>[] = []
    for (const [closeness, keys] of [[name], [name], ...keysOf(name)].entries()) {
      const known = this.#byCloseness[closeness]!
      if (keys.some((key) => known.has(key)))
        matches.push({ closeness, found: [...new Set(keys.flatMap((key) => known.get(key) ?? []))] })
    }
    return matches
  }

  #file(target: T, closeness: number, key: string): void {
    const map = this.#byCloseness[closeness]!
    if (key !== '' && !map.get(key)?.includes(target)) map.set(key, [...(map.get(key) ?? []), target])
  }
}
