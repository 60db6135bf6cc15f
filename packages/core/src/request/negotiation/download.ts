import { parseMediaType, type MediaType } from '@fastify-conneg/model/internal/media'
import type { Exchange } from '../exchange.js'
import { varyOnReadHeaders } from './vary.js'

const TABLE_FORMATS = ['csv', 'tsv', 'xlsx']
const OFFICE = 'application/vnd.openxmlformats-officedocument'
/** The file extensions that are neither the converter's name nor the media subtype. */
const EXTENSIONS = new Map([
  ['application/gzip', 'gz'],
  ['application/javascript', 'js'],
  ['application/msword', 'doc'],
  ['application/octet-stream', ''],
  ['application/vnd.ms-excel', 'xls'],
  ['application/vnd.oasis.opendocument.spreadsheet', 'ods'],
  ['application/vnd.oasis.opendocument.text', 'odt'],
  [`${OFFICE}.presentationml.presentation`, 'pptx'],
  [`${OFFICE}.wordprocessingml.document`, 'docx'],
  ['application/x-www-form-urlencoded', 'txt'],
  ['audio/mpeg', 'mp3'],
  ['image/jpeg', 'jpg'],
  ['image/svg+xml', 'svg'],
  ['text/calendar', 'ics'],
  ['text/javascript', 'js'],
  ['text/markdown', 'md'],
  ['text/plain', 'txt'],
  ['text/vcard', 'vcf'],
])
// Characters that could form a path, break a header, or reverse the text direction of the name.
const UNSAFE_CHARACTERS = /[/\\:*?"<>|\p{Cc}\p{Bidi_Control}\p{Surrogate}]/gu
const MAX_NAME_LENGTH = 120

/** Returns the `Content-Disposition` (RFC 6266) for a body of this type, from the route's `download` option. */
export function contentDispositionFor(
  exchange: Exchange,
  contentType: string,
  isAttachment: boolean,
): string | undefined {
  const { plan, request } = exchange
  const { download } = plan.route.options
  const mediaType = parseMediaType(contentType)
  const given = typeof download === 'function' ? varyOnReadHeaders(request, exchange, download) : download
  const base = [...(given ?? '').replace(UNSAFE_CHARACTERS, '_').replace(/^[.\s]+/, '')]
    .slice(0, MAX_NAME_LENGTH)
    .join('')
    .trim()
  if (base === '' || !mediaType) return undefined

  const format = plan.offerForType(contentType)?.converter?.name
  const extension = fileExtensionOf(mediaType, format)
  const name =
    extension === '' || base.toLowerCase().endsWith(`.${extension}`) ? base : `${base}.${extension}`
  // An HTML page is shown inline, although no converter writes it.
  const isInline = format === undefined ? mediaType.essence === 'text/html' : !TABLE_FORMATS.includes(format)
  return `${isInline && !isAttachment ? 'inline' : 'attachment'}; ${filenameParameters(name)}`
}

function fileExtensionOf({ essence, subtype }: MediaType, format: string | undefined): string {
  const suffix = /\+(\w+)$/.exec(subtype)?.[1]
  const likely = format === undefined || format === 'hal' ? (suffix ?? subtype.replace(/^x-/, '')) : format
  return EXTENSIONS.get(essence) ?? (/^\w+$/.test(likely) ? likely.toLowerCase() : '')
}

/**
 * Formats an ASCII name for old clients, and the real name as RFC 8187 encodes it. The ASCII name has no `%`, because
 * some clients would decode it.
 */
function filenameParameters(name: string): string {
  const ascii = name
    .normalize('NFD')
    .replace(/\p{M}/gu, '')
    .replace(/[^ -~]|[%;"\\]/gu, '_')
  if (ascii === name) return `filename="${name}"`
  const encoded = encodeURIComponent(name).replace(/['()]/g, (mark) => `%${mark.charCodeAt(0).toString(16)}`)
  return `filename="${ascii}"; filename*=UTF-8''${encoded}`
}
