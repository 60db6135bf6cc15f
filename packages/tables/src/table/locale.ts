import { MonthNames } from './month-names.js'

export type DecimalMark = '.' | ','

/** The conventions that spreadsheets follow in one locale. */
export interface LocaleConventions {
  decimalMark: DecimalMark
  listSeparator: ',' | ';'
  dateOrder: 'day first' | 'month first' | undefined
  codePage: string | undefined
  /** Translates the month name in a date from the locale's language to English. Other text is returned unchanged. */
  translateDate(text: string): string
}

// The Windows code pages, by language for Latin script and by script otherwise.
const CODE_PAGES = new Map(
  Object.entries({
    'windows-1250': 'bs cs hr hu pl ro sk sl sq sr',
    'windows-1251': 'Cyrl',
    'windows-1252': 'af ca da de en es eu fi fo fr ga gl id is it lb ms nb nl nn no pt rm sv sw',
    'windows-1253': 'Grek',
    'windows-1254': 'az tr',
    'windows-1255': 'Hebr',
    'windows-1256': 'Arab',
    'windows-1257': 'et lt lv',
    'windows-1258': 'vi',
    'windows-874': 'Thai',
    cp932: 'Jpan',
    cp936: 'Hans',
    cp949: 'Kore',
    cp950: 'Hant',
  }).flatMap(([page, keys]) => keys.split(' ').map((key) => [key, page] as const)),
)
const MAX_CACHED_TAGS = 256
const cache = new Map<string, LocaleConventions | undefined>()

/** Returns `undefined` if the tag is malformed, or if `Intl` has no data for it. */
export function conventionsOf(tag: string): LocaleConventions | undefined {
  if (cache.size >= MAX_CACHED_TAGS) cache.clear()
  if (!cache.has(tag)) cache.set(tag, isSupported(tag) ? lookUp(new Intl.Locale(tag)) : undefined)
  return cache.get(tag)
}

function isSupported(tag: string): boolean {
  try {
    return Intl.NumberFormat.supportedLocalesOf(tag).length > 0
  } catch {
    return false
  }
}

function lookUp(locale: Intl.Locale): LocaleConventions {
  const { language, script = '', region = '' } = locale.maximize()
  const decimalMark = new Intl.NumberFormat(locale, { numberingSystem: 'latn' }).format(0.5).includes(',')
    ? ','
    : '.'
  let months: MonthNames | undefined
  return {
    // A date in digits has at most one letter in a row, so it needs no month names.
    translateDate: (text) =>
      /\p{L}{2}|[年년]/u.test(text) ? (months ??= new MonthNames(locale)).translate(text) : text,
    decimalMark,
    listSeparator: decimalMark === ',' || region === 'CH' || region === 'LI' ? ';' : ',',
    dateOrder: dateOrderOf(locale),
    codePage: CODE_PAGES.get(script === 'Latn' ? language : script),
  }
}

function dateOrderOf(locale: Intl.Locale): LocaleConventions['dateOrder'] {
  // `en` without a region may be British or American.
  if (locale.language === 'en' && !locale.region) return undefined
  const { type } = new Intl.DateTimeFormat(locale).formatToParts(0).find((part) => part.type !== 'literal')!
  return type === 'day' || type === 'month' ? `${type} first` : undefined
}
