import { jsonOffer, type Exchange } from '@fastify-conneg/core/internal'
import { problemSchema } from '@fastify-conneg/model/internal/basics'
import { createOffer, whenLoaded, type Offer } from '@fastify-conneg/model/internal/converters'
import { parseMediaType } from '@fastify-conneg/model/internal/media'
import { shapeOfSchema } from '@fastify-conneg/model/internal/schema'
import type { FastifyBaseLogger } from 'fastify'
import { renderData } from './data.js'
import { formatCount, markup, type Fragment } from './html.js'
import { contextFor, previewFormat, type FormatPreview } from './previews.js'
import { describeLocation, errorEntriesOf, type ErrorEntry } from './shared/problem.js'
import { syntaxOf } from './shared/syntax.js'

const MAX_ERRORS = 100
const MAX_ALLOWED = 50

/** Writes the problem document as JSON, and also as XML if the route offers XML. */
export function problemPreviews(
  { plan, request }: Exchange,
  problem: object,
  log: FastifyBaseLogger,
): Promise<FormatPreview[]> {
  const { listed } = plan.offers
  const shape = shapeOfSchema(problemSchema, 'output')
  const previews = (['json', 'xml'] as const).flatMap((syntax) => {
    const own = listed.find((offer) => syntaxOf(offer.mediaType) === syntax)
    const named = plan.converters.named(syntax)
    const converter = named?.writesProblems ? named : syntax === 'json' && jsonOffer.converter
    if (!converter || (!own && syntax === 'xml')) return []
    const mediaType = `application/problem+${syntax}`
    const offer = createOffer({ mediaType, parsed: parseMediaType(mediaType)!, converter, name: syntax })
    const context = { ...contextFor(offer, problemSchema, shape, request), pretty: plan.settings.pretty }
    const write = () => whenLoaded(converter, () => converter.write!(problem, context))
    return previewFormat(offer, write, log).then((preview) => ({
      ...preview,
      accept: acceptFor(offer, own, listed),
    }))
  })
  return Promise.all(previews)
}

/** Returns an `Accept` header that names one of the route's own types. Otherwise the response would be a 406. */
function acceptFor({ mediaType }: Offer, own: Offer | undefined, [first]: readonly Offer[]): string {
  return own?.mediaType ?? (first ? `${mediaType}, ${first.mediaType};q=0.9` : mediaType)
}

/** Renders a problem's members, with its `errors` as a list of locations and messages. */
export function renderProblem(problem: object): Fragment {
  const entries = errorEntriesOf(problem)
  if (entries.length === 0) return renderData(problem)
  const { errors: _errors, ...members } = problem as Record<string, unknown>
  const remaining = entries.length - MAX_ERRORS
  const more = remaining > 0 && markup`<li class="faint">${formatCount(remaining)} more</li>`
  return markup`<ul class="errors">${entries.slice(0, MAX_ERRORS).map(renderErrorEntry)}${more}</ul>${renderData(members)}`
}

function renderErrorEntry(entry: ErrorEntry): Fragment {
  const values = entry.allowed.slice(0, MAX_ALLOWED).map((value) => markup`<li>${value}</li>`)
  const remaining = entry.allowed.length - values.length
  const allowed =
    values.length > 0 &&
    markup`<ul class="values" aria-label="Allowed values">${values}${remaining > 0 && markup`<li class="faint">${formatCount(remaining)} more</li>`}</ul>`
  return markup`<li><code>${describeLocation(entry)}</code> <span>${entry.detail}</span>${allowed}</li>`
}
