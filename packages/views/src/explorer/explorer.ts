import { coreOf, pathOf, type Exchange, type Page } from '@fastify-conneg/core/internal'
import type { FastifyInstance, FastifyReply } from 'fastify'
import { isHtml } from '../render/offers.js'
import { takeWhile } from './collect.js'
import { requestTarget } from './curl.js'
import { renderData, type Links } from './data.js'
import { decodeForDisplay, renderHeaders, renderHeading } from './heading.js'
import { formatCount, markup, note, type Fragment } from './html.js'
import type { InteractiveExplorer } from './interactive/interactive.js'
import { Layout } from './layout.js'
import { explorerOffers, isExplorerRequested, requestedOffer } from './offers.js'
import { addParameterHook, toExplorerUrl } from './parameters.js'
import { distinctFormats, previewFormat, type FormatPreview } from './previews.js'
import { problemPreviews, renderProblem } from './problem.js'
import { STYLE } from './style.js'
import { renderTabs } from './tabs.js'

const MAX_ROWS = 200

/** Renders the pages of one app's explorer. */
export class Explorer {
  readonly offersFor = explorerOffers
  readonly #layout: Layout

  constructor(private readonly interactive?: InteractiveExplorer) {
    this.#layout = interactive?.layout ?? new Layout(STYLE)
  }

  /** Adds the explorer's hook, and its index if it has one. */
  register(app: FastifyInstance): void {
    addParameterHook(app)
    this.interactive?.register()
  }

  /** Whether the explorer's error page takes precedence over the app's error pages. */
  overridesErrorPages(exchange: Exchange): boolean {
    return isExplorerRequested(exchange) || this.interactive?.isIndex(exchange) === true
  }

  dataPage(exchange: Exchange, reply: FastifyReply): Page {
    let isTruncated = false
    return {
      async readRows(rows) {
        const { items, complete } = await takeWhile(rows, (_row, index) => index < MAX_ROWS)
        isTruncated = !complete
        return items
      },
      render: (data, writeAs) => {
        const previews = distinctFormats(exchange.plan.offers.listed).map(async (each) => {
          const preview = await previewFormat(each, writeAs, reply.log)
          return isTruncated ? { ...preview, complete: false } : preview
        })
        const links = { ...linksFor(exchange), records: this.interactive?.recordLinks(exchange, data) }
        const caveat = isTruncated && note(truncationNotice(data as unknown[]))
        return this.#renderPage(exchange, reply, renderData(data, links), Promise.all(previews), { caveat })
      },
    }
  }

  /** Renders the page for a problem, but only if the explorer would have answered the request. */
  problemPage(exchange: Exchange, reply: FastifyReply, problem: object): Promise<string> | undefined {
    if (!exchange.choice.offer?.browsersOnly) return undefined
    const previews = problemPreviews(exchange, problem, reply.log)
    return this.#renderPage(exchange, reply, renderProblem(problem), previews, { problem })
  }

  async #renderPage(
    exchange: Exchange,
    reply: FastifyReply,
    data: Fragment,
    previews: Promise<FormatPreview[]>,
    { caveat, problem }: { caveat?: Fragment; problem?: object },
  ): Promise<string> {
    const { request } = exchange
    const headers = reply.getHeaders()
    const links = linksFor(exchange)
    // The page is not an attachment, even if the data is.
    reply.header('content-security-policy', this.#layout.policy).removeHeader('content-disposition')
    const tabs = renderTabs(exchange, data, await previews)
    return this.#layout.render(`${request.method} ${decodeForDisplay(requestTarget(request))}`, [
      this.interactive?.renderNavigation(),
      renderHeading(reply, links),
      this.interactive?.renderRequestForm(exchange, reply.statusCode, problem),
      markup`<div class="served">${renderHeaders(exchange, headers, links)}${caveat}<main>${tabs}</main></div>`,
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
      const supportsExplorer = plans.some(({ offers }) => offers.all.includes(requestedOffer))
      // A handler may return a view that its route does not declare.
      const mayHavePage =
        isExplorerRequested(exchange) || plans.some(({ offers }) => offers.listed.some(isHtml))
      return supportsExplorer && mayHavePage ? toExplorerUrl(url) : url
    },
  }
}

function truncationNotice({ length }: unknown[]): string {
  const rows = length === 1 ? 'row' : `${formatCount(length)} rows`
  return `The stream is cut short: every tab shows only its first ${rows}.`
}
