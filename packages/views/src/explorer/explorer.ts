import { coreOf, pathOf, type Exchange, type Page } from '@fastify-conneg/core/internal'
import type { FastifyInstance, FastifyReply } from 'fastify'
import { isHtml } from '../render/offers.js'
import { takeWhile } from './collect.js'
import { targetOf } from './curl.js'
import { drawData, type Links } from './data.js'
import { drawHeaders, drawHeading, readable } from './heading.js'
import { count, markup, note, type Fragment } from './html.js'
import type { Interactive } from './interactive/interactive.js'
import { Layout } from './layout.js'
import { explorerOffers, isRequested, requestedOffer } from './offers.js'
import { inExplorer, readParameters } from './parameters.js'
import { drawProblem, problemSamples } from './problem.js'
import { formatsAmong, sampleOf, type Sample } from './samples.js'
import { STYLE } from './style.js'
import { drawTabs } from './tabs.js'

const MAX_ROWS = 200

/** Renders the pages of one app's explorer. */
export class Explorer {
  readonly offersFor = explorerOffers
  readonly #layout: Layout

  constructor(private readonly interactive?: Interactive) {
    this.#layout = interactive?.layout ?? new Layout(STYLE)
  }

  /** Adds the explorer's hook, and its index if it has one. */
  serve(app: FastifyInstance): void {
    readParameters(app)
    this.interactive?.serve()
  }

  /** Whether the explorer's error page takes precedence over the app's error pages. */
  goesFirst(exchange: Exchange): boolean {
    return isRequested(exchange) || this.interactive?.isIndex(exchange) === true
  }

  dataPage(exchange: Exchange, reply: FastifyReply): Page {
    let isCut = false
    return {
      async take(rows) {
        const { items, whole } = await takeWhile(rows, (_row, index) => index < MAX_ROWS)
        isCut = !whole
        return items
      },
      render: (data, writeAs) => {
        const samples = formatsAmong(exchange.plan.offers.listed).map(async (each) => {
          const sample = await sampleOf(each, writeAs, reply.log)
          return isCut ? { ...sample, whole: false } : sample
        })
        const links = { ...linksFor(exchange), records: this.interactive?.recordLinks(exchange, data) }
        const caveat = isCut && note(caveatFor(data as unknown[]))
        return this.#draw(exchange, reply, drawData(data, links), Promise.all(samples), { caveat })
      },
    }
  }

  /** Renders the page for a problem, but only if the explorer would have answered the request. */
  problemPage(exchange: Exchange, reply: FastifyReply, problem: object): Promise<string> | undefined {
    if (!exchange.choice.offer?.browsersOnly) return undefined
    const samples = problemSamples(exchange, problem, reply.log)
    return this.#draw(exchange, reply, drawProblem(problem), samples, { problem })
  }

  async #draw(
    exchange: Exchange,
    reply: FastifyReply,
    data: Fragment,
    samples: Promise<Sample[]>,
    { caveat, problem }: { caveat?: Fragment; problem?: object },
  ): Promise<string> {
    const { request } = exchange
    const headers = reply.getHeaders()
    const links = linksFor(exchange)
    // The page is not an attachment, even if the data is.
    reply.header('content-security-policy', this.#layout.policy).removeHeader('content-disposition')
    const tabs = drawTabs(exchange, data, await samples)
    return this.#layout.draw(`${request.method} ${readable(targetOf(request))}`, [
      this.interactive?.drawNavigation(),
      drawHeading(reply, links),
      this.interactive?.drawRequestForm(exchange, reply.statusCode, problem),
      markup`<div class="served">${drawHeaders(exchange, headers, links)}${caveat}<main>${tabs}</main></div>`,
    ])
  }
}

/** Builds links that stay in the explorer, even if the target route has its own HTML page. */
function linksFor(exchange: Exchange): Links {
  const { request, plan } = exchange
  const { requests } = coreOf(plan.route.scope)
  return {
    href(url) {
      if (!/^[/?]/.test(url)) return url
      const plans = requests.plansAt('GET', url.startsWith('?') ? pathOf(request.url) : url)
      const canBeAsked = plans.some(({ offers }) => offers.all.includes(requestedOffer))
      // A handler may return a view that its route does not declare.
      const mayHavePage = isRequested(exchange) || plans.some(({ offers }) => offers.listed.some(isHtml))
      return canBeAsked && mayHavePage ? inExplorer(url) : url
    },
  }
}

function caveatFor({ length }: unknown[]): string {
  const rows = length === 1 ? 'row' : `${count(length)} rows`
  return `The stream is cut short: every tab shows only its first ${rows}.`
}
