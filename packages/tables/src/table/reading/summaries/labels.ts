import { createWordFilter } from './word-filter.js'

/**
 * What a cell's text suggests about its row.
 * - `sure`: a label that no record has, such as "Grand total".
 * - `plain`: a single word such as "Total", which may also be the name of a company or an expense.
 * - `group`: a spreadsheet's label for a subtotal, such as "East Total".
 * - `loose`: such a word among others, as in "Total March" and "Total Energies".
 * - `mark`: a page mark, such as "Page 1 of 2".
 * - `note`: a remark below a table.
 * - `heading`: the title of a section.
 * The last three count only in a row with empty cells.
 */
export type LabelKind = 'sure' | 'plain' | 'group' | 'loose' | 'mark' | 'note' | 'heading'

export interface Label {
  kind: LabelKind
  /** What the row's numbers would be: the mean of the records, their count, or their sum times this factor. */
  aggregate: 'mean' | 'count' | number | undefined
  /** For a word that is also a common name. The row must have matching `numbers`, or `both` those and an empty cell. */
  needs?: 'numbers' | 'both' | undefined
  /** True for footer text that a record may also have, such as `Page 1/2` or `Note: call Ann`. */
  mayBeInRecord?: boolean
}

const TOTAL =
  'totals?|totale|totaal|totaux|totalt|totales|sum|summe|summa|suma|somme|gesamt|insgesamt|ergebnis|i alt|yhteensä|razem|celkem|összesen|toplam|итого|合計|合计'
const SURELY_TOTAL =
  'grand total|sub-? ?totals?|sous-total|total g[ée]n[ée]ral|total (?:ht|ttc)|(?:zwischen|gesamt|end)summe|gesamt(?:ergebnis|betrag)'
const MEAN = 'average|avg\\.?|mean|durchschnitt|mittelwert|moyenne|promedio|gemiddelde'
const STATISTIC = 'median|minimum|maximum'
const COUNT =
  '(?:\\S+ )?count|anzahl|(?:(?:number|no\\.|count) of|anzahl|nombre de?)(?: \\S+){1,2}|total (?:entries|transactions|payments|lines)'
const SURELY_COUNT =
  '(?:total|(?:total )?(?:number|no\\.) of) (?:records|rows)|(?:record|row) count|anzahl (?:der )?(?:datensätze|zeilen)'
const TAX = 'vat|gst|(?:sales )?tax|mwst\\.?|ust\\.?|(?:mehrwert|umsatz)steuer|tva|iva|btw|moms'
const RATE = '[(@]? ?\\d[\\d.,]* ?%\\)?'
const BALANCE = 'balance|saldo|solde|kontostand'
const CLOSING =
  '(?:closing|ending|final|statement|available|current|ledger) balance|(?:balance )?carried forward|balance c/[fd]|(?:end|schluss)saldo|neuer (?:saldo|kontostand)|nouveau solde|sol?d[eo] final|saldo finale?'
const OPENING =
  '(?:opening|beginning|starting|previous) balance|(?:balance )?brought forward|balance (?:forward|b/[fd])|(?:anfangs|eröffnungs)saldo|saldovortrag|alter (?:saldo|kontostand)|ancien solde|solde (?:initial|précédent)|saldo (?:anterior|precedente)|saldo ini[cz]iale?'
const WHOLE = 'overall|net|gross|(?:netto|brutto)(?:betrag)?'
const PART = 'all|alle|shipping|discount|versand|rabatt'
const PAYABLE =
  '(?:rechnungs|end|zahl|zahlungs)betrag|rechnungssumme|zu zahlen(?:der betrag)?|(?:net |total |montant |reste )?[àa] payer|montant (?:ht|ttc)|(?:invoice|net|gross) amount|invoice total|(?:amount |total )?(?:to pay|payable)'
const ALSO_IN_RECORDS = /^(?:notes?|hinweis) ?:|^(?:page|seite|p[áa]gina) \d+(?: ?\/ ?\d+)?$/i
const COMMON_NAME = /^(?:gross|net|iva|moms|new balance)$/i
const RARE_NAME = /^(?:suma|summa|somme|mean)$/i
const AS_OF = '(?:as (?:of|at)|on|at|am|vom|per|au|al) .*\\d.*'
const GENERATED = '(?:report )?(?:generated|exported|downloaded)|report (?:created|printed|run)'

/** The first match wins. */
export const LABEL_PATTERNS: [LabelKind, string][] = [
  ['sure', `^(?:${SURELY_TOTAL}|${SURELY_COUNT}) ?:?$|^(?:${TOTAL}|${SURELY_TOTAL}) ?:`],
  ['sure', `^(?:${CLOSING}|${OPENING})(?: ?:| ${AS_OF})?$|^(?:${BALANCE}) ${AS_OF}`],
  [
    'plain',
    `^(?:${TOTAL}|${MEAN}|${STATISTIC}|${COUNT}|(?:new )?(?:${BALANCE})|${WHOLE})(?: ?\\(.*\\))? ?:?$`,
  ],
  ['plain', `^(?:(?:zzgl\\.|plus|\\+) ?)?(?:${RATE} )?(?:${TAX})(?: ?${RATE})? ?:?$`],
  ['plain', '^(?:amount|balance|total) due:?$'],
  ['plain', `^(?:${PAYABLE}) ?:?$`],
  [
    'mark',
    '^\\W*(?:(?:page|seite|página|pagina) \\d+ ?(?:of|von|sur|de|di|van|/) ?\\d+|\\d+ (?:rows?|records?)(?: [a-z]+ed)?|end of (?:report|file|statement|data)|continued(?: on next page)?)\\W*$',
  ],
  [
    'note',
    `^\\W*(?:©|copyright .*\\d|(?:page|seite) \\d+\\W*$|(?:${GENERATED})(?: (?:on|at|by)\\b|:)|(?:created|printed)(?: on| at|:) .*\\d)`,
  ],
  [
    'note',
    '^\\W*(?:(?:source|notes?|last updated|disclaimer|quelle|hinweis|stand) ?:|(?:erstellt|exportiert) am |(?:généré|exporté|édité) le )',
  ],
  ['group', `\\s(?:${TOTAL})$`],
  ['loose', `(?:^|\\s)(?:${TOTAL}|${SURELY_TOTAL}|${MEAN})(?:\\s|$)|^(?:${PART})(?:\\s|$)`],
  ['heading', '^(?:section|category|group|department|region|account|kategorie|gruppe|konto) ?:|:$'],
]
const PATTERNS = LABEL_PATTERNS.map(([kind, source]) => [kind, new RegExp(source, 'i')] as const)
// Most cells are not labels. These two patterns rule a cell out much faster than one unanchored pattern would.
const ANY_AT_START = new RegExp(`^(?:${LABEL_PATTERNS.map(([, source]) => source).join('|')})`, 'i')
const ANY_LATER = new RegExp(`\\s(?:${TOTAL}|${SURELY_TOTAL}|${MEAN})(?:\\s|$)|:$`, 'i')
const IS_MEAN = new RegExp(`(?:^|\\s)(?:${MEAN})(?![a-z])`, 'i')
const IS_COUNT = new RegExp(`^(?:${COUNT}|${SURELY_COUNT}) ?:?$`, 'i')

const IS_SUM = new RegExp(`${TOTAL}|${SURELY_TOTAL}|${BALANCE}|due|${PAYABLE}|^(?:all|${WHOLE})`, 'i')
/** Matches decorated text, as in "--- Refunds ---" and "** TOTAL **". */
const DECORATED = /^[-=*#_`]{2}/
const DECORATION = /^[-=*#_` ]+|(?<![-=*#_` ])[-=*#_` ]+$/g
const DECORATED_HEADING: Label = { kind: 'heading', aggregate: undefined }
const MAX_LENGTH = 80
const mayBeLabel = createWordFilter(
  LABEL_PATTERNS.map(([, source]) => source),
  MAX_LENGTH,
)

export function parseLabel(cell: string): Label | undefined {
  if (!mayBeLabel(cell)) return undefined
  const whole = cell.slice(0, MAX_LENGTH).trim()
  const isDecorated = DECORATED.test(whole)
  const text = isDecorated ? whole.replace(DECORATION, '') : whole
  if (!ANY_AT_START.test(text) && !ANY_LATER.test(text)) return isDecorated ? DECORATED_HEADING : undefined
  const [kind] = PATTERNS.find(([, pattern]) => pattern.test(text))!
  const needs = COMMON_NAME.test(text) ? 'both' : RARE_NAME.test(text) ? 'numbers' : undefined
  return { kind, aggregate: aggregateOf(text), needs, mayBeInRecord: ALSO_IN_RECORDS.test(text) }
}

function aggregateOf(text: string): Label['aggregate'] {
  if (IS_MEAN.test(text)) return 'mean'
  if (IS_COUNT.test(text)) return 'count'
  if (IS_SUM.test(text)) return 1
  const rate = /(\d{1,3}(?:[.,]\d{1,3})?) ?%/.exec(text)?.[1]
  return rate === undefined ? undefined : Number(rate.replace(',', '.')) / 100
}

/** Whether a cell starts like a word, not like a number, a date or JSON. In a full row, only the first such cell can be a label. */
export function startsLikeWord(cell: string): boolean {
  const code = cell.charCodeAt(0)
  return code > 0x39 ? code !== 0x5b && code !== 0x7b : code < 0x30
}
