/** A module of the browser's, bundled into one text by scripts/browser-script.js. */
declare module '*.js?script' {
  const text: string
  export default text
}
