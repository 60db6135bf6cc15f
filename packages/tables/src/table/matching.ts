import type { Shape } from '@fastify-conneg/model'
import { isCurrencyCode } from './currencies.js'
import { dottedName, looseName, type Path } from './names.js'

/** How closely a name matches, from 0: as a name, as a title, loosely, without accents and marks, and without a unit. */
const [NAME, TITLE, LOOSELY] = [0, 1, 2]
export const WITHOUT_UNIT = 4

export interface Match<T> {
  closeness: number
  found: readonly T[]
}

const UNIT = /[([]([^()[\]]{1,30})[)\]]$/
const CURRENCY = /\s(?:(?:in|en)\s)?([A-Z]{3})$|(?:\s(?:in|en)\s|\s?)([A-Z]{0,2}\p{Sc})$/u
/** The star of a required field, and a colon. */
const MARKS = /^\*{1,3}\s?|\s?[*＊:]{1,3}$/g
/** Any cell of the first rows may be a name, and respelling it is slow. A name may exceed the longest known one by this much. */
const SPARE_LENGTH = 64
const UMLAUTS: Record<string, string> = { ä: 'ae', ö: 'oe', ü: 'ue' }

/** The `title` of a property, unless its branches disagree. */
export function titleOf(shapes: readonly Shape[]): string | undefined {
  const [title, other] = new Set(shapes.map(({ keywords }) => keywords.title).filter(Boolean))
  return typeof title === 'string' && other === undefined ? title.trim() : undefined
}

/** The `eur` of `Amount (EUR)` or `Amount in EUR`, and the `€` of `Price €`. */
export function unitOf(name: string): string | undefined {
  return splitUnit(name).unit?.trim().toLowerCase()
}

function splitUnit(name: string): { stem: string; unit?: string } {
  const bare = name.replace(MARKS, '')
  const bracketed = UNIT.exec(bare)
  if (bracketed) return { stem: bare.slice(0, bracketed.index).trim(), unit: bracketed[1]! }
  const [ending = '', code, sign] = CURRENCY.exec(bare) ?? []
  const unit = code !== undefined && isCurrencyCode(code) ? code : sign
  return unit === undefined ? { stem: bare } : { stem: bare.slice(0, -ending.length), unit }
}

/** A loose name without its accents, brackets and marks, and with its umlauts spelt out. A `#` marks a header. */
function plainNames(name: string): string[] {
  const loose = looseName(name.replace(MARKS, ''))
    .replace(/^#|[()[\]]/g, '')
    .replaceAll('ß', 'ss')
  const strip = (text: string) => text.normalize('NFD').replace(/[\u0300-\u036f]/g, '')
  return [strip(loose), strip(loose.replace(/[äöü]/g, (letter) => UMLAUTS[letter]!))]
}

function keysOf(name: string): string[][] {
  const loose = looseName(name)
  if (/^[\w .-]*$/.test(name) && !CURRENCY.test(name)) return [[loose], [loose], [loose]]
  return [[loose], plainNames(name), plainNames(splitUnit(name).stem)]
}

/** Finds what a header's name stands for. */
export class NameIndex<T> {
  readonly #byCloseness = Array.from({ length: WITHOUT_UNIT + 1 }, () => new Map<string, T[]>())
  #longest = 0
  /** `original` is the title before it was translated. */
  add(target: T, name: string, path: Path, title: string | undefined, original: string | undefined): void {
    this.#longest = Math.max(this.#longest, name.length, title?.length ?? 0, original?.length ?? 0)
    this.#file(target, NAME, name)
    if (title) this.#file(target, TITLE, title)
    for (const spelling of new Set([dottedName(path), title ?? '', original ?? ''])) {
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
