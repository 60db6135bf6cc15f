import { coreOf, type Exchange, type Page } from '@fastify-conneg/core/internal'
import { heartbeatOf, type Offer } from '@fastify-conneg/model/internal'
import type { FastifyInstance, FastifyReply } from 'fastify'
import { htmlOffer, isHtml } from '../render/offers.js'
import { takeWhile } from './collect.js'
import { DOWNLOAD, startDownload } from './download.js'
import { count } from './html.js'
import { drawPage } from './page.js'
import { formatsAmong, sampleOf, type Sample } from './samples.js'
import { POLICY } from './style.js'

const MAX_ROWS = 200

const explorerOffer: Offer = { ...htmlOffer, browsersOnly: true }

/** The offer of a page for browsers, on a route that writes data and has no HTML of its own. */
export function explorerOffers(offers: readonly Offer[]): Offer[] {
  // An event stream may have nothing to show for hours.
  const writesData = offers.some(({ converter }) => converter && !heartbeatOf(converter))
  return offers.some(isHtml) || !writesData ? [] : [explorerOffer]
}

export function explorerPage(exchange: Exchange, reply: FastifyReply): Page {
  let isCut = false
  return {
    async take(rows) {
      const { items, whole } = await takeWhile(rows, (_row, index) => index < MAX_ROWS)
      isCut = !whole
      return items
    },
    render(data, writeAs) {
      const samples = formatsAmong(exchange.plan.offers.listed).map(async (each) => {
        const sample = await sampleOf(each, writeAs, reply.log)
        return isCut ? { ...sample, whole: false } : sample
      })
      return pageOf(
        exchange,
        reply,
        data,
        Promise.all(samples),
        isCut ? caveatFor(data as unknown[]) : undefined,
      )
    },
  }
}

/** Has the links on the explorer's pages give their formats. */
export function serveDownloads(app: FastifyInstance): void {
  const core = coreOf(app)
  app.addHook('onRequest', (request, reply, done) => {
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
