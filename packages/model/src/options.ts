import type { Converter, Limits, Serializer } from './contracts.js'
import { connegError } from './errors.js'
import { isKnownCharset } from './media/charset.js'
import { isObject } from './schema/navigate.js'

/** The options about bodies that the preset, a scope and a route can each set. */
export interface BodySettings {
  /** These serializers take priority over those of the parent scopes. */
  serializers?: readonly Serializer[]
  omitNulls?: boolean
  pretty?: boolean
  /** The charset to try for a body that declares no charset and is not valid UTF-8. */
  fallbackCharset?: string
  limits?: Partial<Limits>
  /** The time zone for a date-time that has no offset, such as `'Europe/Berlin'`. */
  timeZone?: string
  /** A two-digit year is read as one of the hundred years that start with this year. */
  firstYear?: number
}

/** The options about bodies, which `core` and `converters` both take. */
export interface BodyOptions extends BodySettings {
  converters?: readonly Converter[]
  /** Maps each projection's name to the names of the projections that it includes. */
  projections?: Readonly<Record<string, readonly string[]>>
}

export const defaultLimits: Readonly<Required<Limits>> = {
  depth: 128,
  acceptRanges: 128,
  formKeys: 10_000,
  fieldSelectors: 256,
  expandedNodes: 100_000,
  errors: 100,
  unpackedBytes: 32_000_000,
  rowBytes: 1_048_576,
}

type OptionTest = (value: unknown) => boolean
export type OptionRule = readonly [test: OptionTest, expected: string]

export const isName: OptionTest = (value) => typeof value === 'string' && value !== ''
export const isFunction: OptionTest = (value) => typeof value === 'function'
const listOf =
  (test: OptionTest): OptionTest =>
  (value) =>
    Array.isArray(value) && value.every(test)
export const nonEmptyListOf =
  (test: OptionTest): OptionTest =>
  (value) =>
    listOf(test)(value) && (value as unknown[]).length > 0
const isConverter: OptionTest = (value) =>
  isObject(value) &&
  isName(value.name) &&
  nonEmptyListOf(isName)(value.mediaTypes) &&
  (isFunction(value.read) || isFunction(value.write))

export const booleanRule: OptionRule = [(value) => typeof value === 'boolean', 'true or false']

const isTimeZone: OptionTest = (value) => {
  try {
    return typeof value === 'string' && Boolean(new Intl.DateTimeFormat('en-US', { timeZone: value }))
  } catch {
    return false
  }
}

export const settingRules = {
  serializers: [
    listOf((value) => isObject(value) && isFunction(value.type) && isFunction(value.write)),
    'a list of { type, write }',
  ],
  fallbackCharset: [
    (value) => typeof value === 'string' && isKnownCharset(value),
    "a known charset, such as 'windows-1252'",
  ],
  limits: [
    (value) =>
      isObject(value) &&
      Object.entries(value).every(
        ([name, limit]) => name in defaultLimits && Number.isInteger(limit) && Number(limit) > 0,
      ),
    `an object of positive integers under ${Object.keys(defaultLimits).join(', ')}`,
  ],
  omitNulls: booleanRule,
  pretty: booleanRule,
  timeZone: [isTimeZone, "a time zone's name, such as 'Europe/Berlin' or 'UTC'"],
  firstYear: [
    (value) => Number.isInteger(value) && Number(value) >= 1000 && Number(value) <= 9900,
    'a year, such as 1950',
  ],
} satisfies Record<keyof BodySettings, OptionRule>

export const bodyRules = {
  ...settingRules,
  converters: [
    listOf(isConverter),
    'a list of converters, each with a name, mediaTypes and read or write (call a factory: xml(), not xml)',
  ],
  projections: [
    (value) => isObject(value) && Object.values(value).every(listOf(isName)),
    'an object whose values are lists of names',
  ],
} satisfies Record<keyof BodyOptions, OptionRule>

/**
 * Validates the options that have a rule, and returns those that are set. `where` is the start of the error message.
 */
export function checkOptions<T extends object, K extends keyof T & string>(
  options: T,
  rules: Readonly<Record<K, OptionRule>>,
  where: string,
): Partial<Pick<T, K>> {
  const checked: Partial<Pick<T, K>> = {}
  for (const name in rules) {
    if (options[name] === undefined) continue
    const [test, expected] = rules[name]
    if (!test(options[name]))
      throw connegError('FST_CONNEG_BAD_OPTION', `${where}: "${name}" must be ${expected}.`)
    checked[name] = options[name]
  }
  return checked
}
