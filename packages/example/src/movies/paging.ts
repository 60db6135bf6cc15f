import type { Movie, MoviePage, PageQuery } from './schemas.js'

/** One page of a list, with HAL links that keep the extension and the rest of the query in `url`. */
export function pageOf(movies: Movie[], { page = 1, size = 12 }: PageQuery, url: string): MoviePage {
  const pages = Math.max(1, Math.ceil(movies.length / size))
  const { pathname, searchParams } = new URL(url, 'http://localhost')
  const linkTo = (number: number) => {
    searchParams.set('page', String(number))
    return { href: `${pathname}?${searchParams.toString()}` }
  }
  return {
    page,
    pages,
    total: movies.length,
    items: movies.slice((page - 1) * size, page * size),
    _links: {
      self: linkTo(page),
      ...(page > 1 && { prev: linkTo(Math.min(page - 1, pages)) }),
      ...(page < pages && { next: linkTo(page + 1) }),
    },
  }
}
