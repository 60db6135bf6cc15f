import { MonthNames } from './month-names.js'

export type Mark = '.' | ','

/** What the spreadsheets of a locale do. */
export interface Customs {
  decimalMark: Mark
  listSeparator: ',' | ';'
  dateOrder: 'day first' | 'month first' | undefined
  codePage: string | undefined
  /** A date with its month in English, if it names one in the locale's language. Any other text stays as it is. */
  translateDate(text: string): string
}

// Windows' code pages, by language and else by script.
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
const MOST_TAGS = 256
const known = new Map<string, Customs | undefined>()

/** Gives `undefined` for a tag that is malformed, or that `Intl` has no data for. */
export function customsOf(tag: string): Customs | undefined {
  if (known.size >= MOST_TAGS) known.clear()
  if (!known.has(tag)) known.set(tag, isSupported(tag) ? lookUp(new Intl.Locale(tag)) : undefined)
  return known.get(tag)
}

function isSupported(tag: string): boolean {
  try {
    return Intl.NumberFormat.supportedLocalesOf(tag).length > 0
  } catch {
    return false
  }
}

function lookUp(locale: Intl.Locale): Customs {
  const { language, script = '', region = '' } = locale.maximize()
  const decimalMark = new Intl.NumberFormat(locale, { numberingSystem: 'latn' }).format(0.5).includes(',')
    ? ','
    : '.'
  let months: MonthNames | undefined
  return {
    // Every date in digits has at most one letter in a row, and needs no names.
    translateDate: (text) =>
      /\p{L}{2}|[年년]/u.test(text) ? (months ??= new MonthNames(locale)).translate(text) : text,
    decimalMark,
    listSeparator: decimalMark === ',' || region === 'CH' || region === 'LI' ? ';' : ',',
    dateOrder: dateOrderOf(locale),
    codePage: CODE_PAGES.get(script === 'Latn' ? language : script),
  }
}

function dateOrderOf(locale: Intl.Locale): Customs['dateOrder'] {
  // English alone is as much British as American.
  if (locale.language === 'en' && !locale.region) return undefined
  const { type } = new Intl.DateTimeFormat(locale).formatToParts(0).find((part) => part.type !== 'literal')!
  return type === 'day' || type === 'month' ? `${type} first` : undefined
}
