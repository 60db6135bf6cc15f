const MAX_STEM_LENGTH = 60
const EXTENSIONS = new Map([
  ['text', 'txt'],
  ['form', 'txt'],
  ['sse', 'txt'],
  ['bytes', 'bin'],
  ['jsonp', 'js'],
])

export function extensionFor(format: string, mediaType: string): string {
  const suffix = /\+(json|xml)(?:;|$)/.exec(mediaType)?.[1]
  return suffix ?? EXTENSIONS.get(format) ?? (/^\w+$/.test(format) ? format.toLowerCase() : 'bin')
}

/**
 * Builds a file name from the last two segments of a path, without matrix variables: `movies-7.csv` for
 * `/api/movies/7`.
 */
export function fileNameFor(path: string, extension: string): string {
  const segments = path.split('/').flatMap((segment) => {
    const words = decode(segment.split(';')[0]!).match(/[\p{L}\p{M}\p{N}_]+/gu)
    return words ? words.join('-') : []
  })
  const stem = [...segments.slice(-2).join('-')].slice(0, MAX_STEM_LENGTH).join('')
  return `${stem || 'data'}.${extension}`
}

function decode(text: string): string {
  try {
    return decodeURIComponent(text)
  } catch {
    return text
  }
}
