import type { Core, Exchange } from '@fastify-conneg/core/internal'
import type { Offer } from '@fastify-conneg/model/internal'
import type { FastifyReply } from 'fastify'
import { htmlOffer, isHtml } from '../render/renderer.js'
import { takeWhile } from './collect.js'
import { DOWNLOAD, startDownload } from './download.js'
import { count } from './html.js'
import { drawPage } from './page.js'
import { formatsAmong, sampleOf, type Sample } from './samples.js'
import { POLICY } from './style.js'

const MAX_ROWS = 200

const explorerOffer: Offer = { ...htmlOffer, browsersOnly: true }

/** Offers browsers a page on each route that writes data and has no HTML of its own. */
export function installExplorer(core: Core): void {
  const cutShort = new WeakSet<Exchange>()

  core.extensions.push({
    offers: (_route, offers) =>
      offers.some(isHtml) || !offers.some(({ converter }) => converter) ? [] : [explorerOffer],
    writesLate: () => true,
    collect(exchange, rows, offer) {
      if (!offer.browsersOnly) return undefined
      return takeWhile(rows, (_row, index) => index < MAX_ROWS).then(({ items, whole }) => {
        if (!whole) cutShort.add(exchange)
        return items
      })
    },
    write(exchange, reply, data, offer, writeAs) {
      if (!offer.browsersOnly) return undefined
      const cut = cutShort.has(exchange)
      const samples = formatsAmong(exchange.plan.offers.listed).map(async (each) => {
        const sample = await sampleOf(each, writeAs, reply.log)
        return cut ? { ...sample, whole: false } : sample
      })
      const caveat = cut ? caveatFor(data as unknown[]) : undefined
      return pageOf(exchange, reply, data, Promise.all(samples), caveat)
    },
  })

  core.app.addHook('onRequest', (request, reply, done) => {
    const wanted = (request.query as Record<string, unknown> | null)?.[DOWNLOAD]
    done(wanted === undefined ? undefined : startDownload(core.exchangeOf(request), reply))
  })
}

async function pageOf(
  exchange: Exchange,
  reply: FastifyReply,
  data: unknown,
  samples: Promise<Sample[]> | Sample[],
  caveat?: string,
): Promise<string> {
  const headers = reply.getHeaders()
  // The page is no attachment, even where the data is one.
  reply.header('content-security-policy', POLICY).removeHeader('content-disposition')
  return drawPage(exchange, reply, { headers, data, samples: await samples, caveat })
}

function caveatFor({ length }: unknown[]): string {
  const rows = length === 1 ? 'row' : `${count(length)} rows`
  return `The stream is cut short: every tab shows only its first ${rows}.`
}

/** The page for a problem, if the request is one that the explorer would have answered. */
export function exploreProblem(
  exchange: Exchange,
  reply: FastifyReply,
  problem: unknown,
): Promise<string> | undefined {
  return exchange.choice.offer?.browsersOnly ? pageOf(exchange, reply, problem, []) : undefined
}
