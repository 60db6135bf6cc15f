import { isUtf8 } from 'node:buffer'
import type { ReadContext } from '@fastify-conneg/model'
import { connegError, type ConnegError } from '@fastify-conneg/model/internal/basics'
import { containsUtf8, decodeStream, detectCharset } from '@fastify-conneg/model/internal/media'
import { fallbackCharsetFor, readStateOf } from '@fastify-conneg/model/internal/reading'
import type { LocaleConventions } from '../../table/locale.js'

// These patterns are matched against bytes read as Latin-1.
const WORKBOOK_SIGNATURE = /^(?:PK\x03\x04|\xD0\xCF\x11\xE0)/ // eslint-disable-line no-control-regex
const NON_ASCII = /[\x80-\xFF]+/g
/** Letters whose bytes mean the same letter, or only a rare letter, in the other Latin code pages. */
const UNAMBIGUOUS_LETTERS = /^[ÄÖÜäöüßÉéÁáÍíÓóÚúÂâÎîÔôËëÇçÀàÅå]+$/
/** Also includes the letters whose bytes mean č, ę, ř and so on in Windows-1250. */
const WESTERN_LETTERS = /^[À-ÏÑ-ÖØ-Üß-ïñ-öø-ü\x9C]+$/
const ONLY_WESTERN = /[ÀàÅåç]/
/** Matches the "è" of "crème" or "très". If the text also contains "é", that byte is not a Windows-1250 "č". */
const FRENCH_GRAVE = /[b-df-hj-np-tv]è(?:[b-df-hj-np-tv]{1,2}e|s\b)/
/** The euro sign, typographic quotes and dashes, the no-break space, and §, °, «, » and the like. */
const SYMBOLS = /[\x80\x85\x91-\x94\x96\x97\xA0§©«®°´»]|\x84(?<![A-Za-z].)/g
const MONEY = /£ ?-?\d|\(£\)|\d[ \xA0]?\x80|\x80 ?-?\d|\(\x80\)/
/** Five non-ASCII letters in a row indicate a non-Latin script. */
const NON_LATIN_WORD = /[\xC0-\xFF]{5}/
/**
 * DOS and Mac code pages have letters where Windows has symbols and capitals. Their text then looks like "Caf‚",
 * "K”ln", "™l" or "crŠme".
 */
const SYMBOL_IN_PLACE_OF_LETTER =
  /[A-Za-z][\x80-\x84\x86-\x89\x94][a-z]|[a-z][\x82\x84\x87-\x8C\x8E]|[A-Za-z][\x84\x94]\xE1|(?<![A-Za-z\d])\x99[a-z]/
/** The DOS byte for "ß" is "á" in Windows, as in "Straáe" or "Weiá". No language puts "á" after these vowels. */
const DOS_SHARP_S = /(?:[ao]|ei|ie|[ae]u)\xE1|u\xE1(?![ac-df-z])/
/**
 * Text such as "šber", "Garc¡a", "Malm”" or "œ12" can be correct Windows-1252. That is unlikely if the text has none of
 * the usual accented letters of Windows.
 */
const RARE_CHARACTER_IN_PLACE_OF_LETTER =
  /[\x8E\x9A\x9B\x9F][A-Za-z]|[A-Za-z][\xA0-\xA4][a-z]|[a-z][\xA1\xA2]|^[^\x84\x93\x94]*[a-z]\x94|\x9C\d/
const WINDOWS_LETTER = /[\xC0-\xFF]/
const LATIN_CODE_PAGE = /^windows-125[02478]$/

/** Decodes a table. Spreadsheets save CSV in the code page of their system, and the file does not say which. */
export function decodeTable(
  bytes: Buffer,
  context: ReadContext,
  conventions: LocaleConventions | undefined,
): string {
  refuseWorkbook(bytes)
  if (context.parameters.charset || isUtf8(bytes) || detectCharset(bytes)) return context.text()
  try {
    return context.text(guessCodePage(bytes, context, conventions))
  } catch (error) {
    if ((error as ConnegError).code === 'FST_CONNEG_INVALID_ENCODING')
      (error as Error).message += ' A spreadsheet calls that file type "CSV UTF-8".'
    throw error
  }
}

/** Like `decodeTable`, for a streamed table. */
export function decodeChunks(
  chunks: AsyncIterable<Buffer>,
  context: ReadContext,
  conventions: LocaleConventions | undefined,
): AsyncIterable<string> {
  return decodeStream(chunks, {
    declaredCharset(head) {
      refuseWorkbook(head)
      return context.parameters.charset || undefined
    },
    fallbackCharset: (bytes) =>
      (context.parameters.charset ? undefined : guessCodePage(bytes, context, conventions)) ??
      fallbackCharsetFor(bytes, context),
  })
}

function refuseWorkbook(bytes: Buffer): void {
  if (WORKBOOK_SIGNATURE.test(bytes.toString('latin1', 0, 4))) {
    throw connegError(
      'FST_CONNEG_MALFORMED_BODY',
      'The body is a workbook (.xlsx, .xls or .ods) or another archive, and no text. Save the sheet as "CSV UTF-8", or send the file under its own media type.',
    )
  }
}

function guessCodePage(
  bytes: Buffer,
  context: ReadContext,
  conventions: LocaleConventions | undefined,
): string | undefined {
  const localeCodePage = readStateOf(context)?.fallbackCharset ? undefined : conventions?.codePage
  const text = bytes.toString('latin1')
  const page = looksLikeWindows1252(text) ? 'windows-1252' : localeCodePage
  if (page === undefined || containsUtf8(bytes, page)) return undefined
  return LATIN_CODE_PAGE.test(page) && looksLikeOtherCodePage(text, page) ? undefined : page
}

/** Whether the text shows signs that it is not in a Latin code page of Windows. */
function looksLikeOtherCodePage(text: string, page: string): boolean {
  if (NON_LATIN_WORD.test(text) || SYMBOL_IN_PLACE_OF_LETTER.test(text)) return true
  if (page !== 'windows-1252') return false
  return (
    DOS_SHARP_S.test(text) || (!WINDOWS_LETTER.test(text) && RARE_CHARACTER_IN_PLACE_OF_LETTER.test(text))
  )
}

/** Whether every non-ASCII byte is plausible in Windows-1252, and some are plausible in no other code page. */
function looksLikeWindows1252(text: string): boolean {
  const isFrench = text.includes('é') && FRENCH_GRAVE.test(text)
  const letters = isFrench || ONLY_WESTERN.test(text) ? WESTERN_LETTERS : UNAMBIGUOUS_LETTERS
  let hasEvidence = MONEY.test(text)
  for (const { 0: run, index } of text.matchAll(NON_ASCII)) {
    const around = text.slice(Math.max(index - 1, 0), index + run.length + 2)
    const rest = run.replace(SYMBOLS, '')
    if (rest === '' || rest === 'à' || (rest === '£' && MONEY.test(around))) continue
    const isInWord = /[A-Za-z][\x80-\xFF]|[\x80-\xFF][A-Za-z]/.test(around)
    if (rest.length > 3 || !isInWord || !letters.test(rest)) return false
    hasEvidence = true
  }
  return hasEvidence
}
