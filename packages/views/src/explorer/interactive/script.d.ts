/** A browser module, bundled into one string by scripts/browser-script.js. */
declare module '*.js?script' {
  const text: string
  export default text
}
