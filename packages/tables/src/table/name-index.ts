import type { Shape } from '@fastify-conneg/model'
import { dottedName, looseName, type Path } from './column-names.js'
import { isCurrencyCode } from './reading/cells/currencies.js'

/**
 * The levels of a match, closest first: 0 the exact name, 1 the exact title, 2 ignoring case and separators,
 * 3 also ignoring accents and punctuation, 4 also ignoring a unit.
 */
const [NAME, TITLE, LOOSELY] = [0, 1, 2]
export const WITHOUT_UNIT = 4

export interface Match<T> {
  closeness: number
  found: readonly T[]
}

const UNIT = /[([]([^()[\]]{1,30})[)\]]$/
const CURRENCY = /\s(?:(?:in|en)\s)?([A-Z]{3})$|(?:\s(?:in|en)\s|\s?)([A-Z]{0,2}\p{Sc})$/u
/** The asterisk that marks a required field, or a trailing colon. */
const PUNCTUATION = /^\*{1,3}\s?|\s?[*＊:]{1,3}$/g
/** Normalizing a name is slow, and any cell of the first rows may be one. So cells far longer than every name are skipped. */
const EXTRA_LENGTH = 64
const UMLAUTS: Record<string, string> = { ä: 'ae', ö: 'oe', ü: 'ue' }

/** Returns the `title` of a property, or `undefined` if its union branches have different titles. */
export function titleOf(shapes: readonly Shape[]): string | undefined {
  const [title, other] = new Set(shapes.map(({ keywords }) => keywords.title).filter(Boolean))
  return typeof title === 'string' && other === undefined ? title.trim() : undefined
}

/** Returns the unit in a name: `eur` for `Amount (EUR)` or `Amount in EUR`, and `€` for `Price €`. */
export function unitOf(name: string): string | undefined {
  return splitUnit(name).unit?.trim().toLowerCase()
}

function splitUnit(name: string): { stem: string; unit?: string } {
  const bare = name.replace(PUNCTUATION, '')
  const bracketed = UNIT.exec(bare)
  if (bracketed) return { stem: bare.slice(0, bracketed.index).trim(), unit: bracketed[1]! }
  const [ending = '', code, sign] = CURRENCY.exec(bare) ?? []
  const unit = code !== undefined && isCurrencyCode(code) ? code : sign
  return unit === undefined ? { stem: bare } : { stem: bare.slice(0, -ending.length), unit }
}

/** Removes accents, brackets, punctuation and a leading `#`. Returns two forms: one has `ä` as `a`, the other as `ae`. */
function unaccentedNames(name: string): string[] {
  const loose = looseName(name.replace(PUNCTUATION, ''))
    .replace(/^#|[()[\]]/g, '')
    .replaceAll('ß', 'ss')
  const strip = (text: string) => text.normalize('NFD').replace(/[\u0300-\u036f]/g, '')
  return [strip(loose), strip(loose.replace(/[äöü]/g, (letter) => UMLAUTS[letter]!))]
}

function lookupKeys(name: string): string[][] {
  const loose = looseName(name)
  if (/^[\w .-]*$/.test(name) && !CURRENCY.test(name)) return [[loose], [loose], [loose]]
  return [[loose], unaccentedNames(name), unaccentedNames(splitUnit(name).stem)]
}

/** Looks up what a name in a header refers to. */
export class NameIndex<T> {
  readonly #byCloseness = Array.from({ length: WITHOUT_UNIT + 1 }, () => new Map<string, T[]>())
  #longest = 0
  /** `original` is the title before it was translated. */
  add(target: T, name: string, path: Path, title: string | undefined, original: string | undefined): void {
    this.#longest = Math.max(this.#longest, name.length, title?.length ?? 0, original?.length ?? 0)
    this.#insert(target, NAME, name)
    if (title) this.#insert(target, TITLE, title)
    for (const spelling of new Set([dottedName(path), title ?? '', original ?? ''])) {
      lookupKeys(spelling).forEach((keys, step) => {
        for (const key of keys) this.#insert(target, LOOSELY + step, key)
      })
    }
  }

  /** Returns the matches of a name, closest first. */
  matches(name: string): Match<T>[] {
    if (this.#longest === 0 || name.length > 2 * this.#longest + EXTRA_LENGTH) return []
    const matches: Match<T>[] = []
    for (const [closeness, keys] of [[name], [name], ...lookupKeys(name)].entries()) {
      const known = this.#byCloseness[closeness]!
      if (keys.some((key) => known.has(key)))
        matches.push({ closeness, found: [...new Set(keys.flatMap((key) => known.get(key) ?? []))] })
    }
    return matches
  }

  #insert(target: T, closeness: number, key: string): void {
    const map = this.#byCloseness[closeness]!
    if (key !== '' && !map.get(key)?.includes(target)) map.set(key, [...(map.get(key) ?? []), target])
  }
}
