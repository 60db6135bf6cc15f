import type { Core, Exchange, Offer } from '@fastify-conneg/core/internal'
import type { FastifyReply } from 'fastify'
import { htmlOffer, isHtml } from '../render/renderer.js'
import { takeWhile } from './collect.js'
import { DOWNLOAD, startDownload } from './download.js'
import { count } from './html.js'
import { drawPage } from './page.js'
import { formatsAmong, sampleOf } from './samples.js'
import { POLICY } from './style.js'

const MAX_ROWS = 200

const explorerOffer: Offer = { ...htmlOffer, browsersOnly: true }

/** Offers browsers a page on each route that writes data and has no HTML of its own. */
export function installExplorer(core: Core): void {
  const cutShort = new WeakSet<Exchange>()

  core.extensions.push({
    offers: (_route, offers) =>
      offers.some(isHtml) || !offers.some(({ converter }) => converter) ? [] : [explorerOffer],
    collect(exchange, rows, offer) {
      if (!offer.browsersOnly) return undefined
      return takeWhile(rows, (_row, index) => index < MAX_ROWS).then(({ items, whole }) => {
        if (!whole) cutShort.add(exchange)
        return items
      })
    },
    write(exchange, reply, data, offer, writeAs) {
      if (!offer.browsersOnly) return undefined
      // Set at once, since on a route without `core`'s hooks the headers leave before the page is drawn.
      reply.header('content-security-policy', POLICY)
      const caveat = cutShort.has(exchange) ? caveatFor(data as unknown[]) : undefined
      const samples = formatsAmong(exchange.plan.offers.listed).map((each) =>
        sampleOf(each, writeAs, reply.log),
      )
      return Promise.all(samples).then((samples) => drawPage(exchange, reply, { data, samples, caveat }))
    },
  })

  core.app.addHook('onRequest', (request, reply, done) => {
    const wanted = (request.query as Record<string, unknown> | null)?.[DOWNLOAD]
    done(wanted === undefined ? undefined : startDownload(core.exchangeOf(request), reply))
  })
}

function caveatFor({ length }: unknown[]): string {
  const rows = length === 1 ? 'row' : `${count(length)} rows`
  return `The stream is cut short: every tab shows only its first ${rows}. A download or curl gets all of it.`
}

/** The page for a problem, if the request is one that the explorer would have answered. */
export function exploreProblem(
  exchange: Exchange,
  reply: FastifyReply,
  problem: unknown,
): string | undefined {
  if (!exchange.choice.offer?.browsersOnly) return undefined
  reply.header('content-security-policy', POLICY)
  return drawPage(exchange, reply, { data: problem, samples: [] })
}
