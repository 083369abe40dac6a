/** Names that mean something to a browser, an XML parser, a spreadsheet or a file system, and must stay text. */
export const AWKWARD_NAMES = [
  `</script><b id="injected">R&D's "best"</b> ]]> <!--`,
  "=1+2",
  "../../outside\\..\\CON",
  "größe 测试 📡 \u001b[31m",
];
