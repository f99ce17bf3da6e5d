// Blocks the page while the server is out of reach, so that nobody types what cannot be stored.
const ASK_EVERY = 2000, PATIENCE = 8000  // milliseconds
const SILENT = "The server does not answer. It may be busy, or it or its tunnel has stopped. " +
  "The page goes on as soon as it answers."
const LOST = "The connection to the server is lost, so changes can no longer be stored. " +
  "Earlier changes and finished fits are kept. If pemfc serve still runs, reload this page. " +
  "If not, start it again and open the address that it prints."

const notice = document.createElement("dialog")
notice.style.cssText = "max-width: 32em; font: 16px/1.4 sans-serif; border: 2px solid #a84400"
notice.setAttribute("role", "alertdialog")
let isLost = false, isSilent = false

function update() {
  notice.textContent = isLost ? LOST : SILENT
  if (isLost || isSilent) {
    document.body.append(notice)
    notice.close()
    notice.showModal()
  } else {
    notice.remove()
  }
}

// A tunnel that hangs closes no socket, so only a question with no answer reveals it.
async function ask() {
  const answer = await fetch("alive", {cache: "no-store", signal: AbortSignal.timeout(PATIENCE)}).catch(() => null)
  isSilent = !answer?.ok
  update()
  if (!isLost) setTimeout(ask, ASK_EVERY)
}

export default function (_args, _document, event) {
  if (event.event_name == "connection_lost") {
    isLost = true
    update()
  } else {
    notice.addEventListener("cancel", (escape) => escape.preventDefault())
    ask()
  }
}
