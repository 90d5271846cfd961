# The R process that runs one of the user's files. It answers the requests of session.py.
#
# Nothing here is in the global environment, or looks anything up there: that belongs to the user.
local(envir = new.env(parent = baseenv()), {
  # Text is UTF-8, and it sorts in the same order on every machine.
  for (locale in c("C.UTF-8", "en_US.UTF-8")) {
    if (!l10n_info()[["UTF-8"]]) suppressWarnings(Sys.setlocale("LC_CTYPE", locale))
  }
  Sys.setlocale("LC_COLLATE", "C")
  options(keep.source = TRUE)

  # What happened in the current request: its warnings, the files that it opened, and any error.
  notes <- list()
  note <- function(kind, ...) notes[[length(notes) + 1L]] <<- list(kind, ...)

  note_file <- function(path, mode) {
    if (!is.character(path) || length(path) != 1L || path %in% c("", "stdin")) return()
    path <- path.expand(path)
    own_folders <- normalizePath(c(R.home(), .libPaths(), tempdir()), "/")
    full <- normalizePath(path, "/", mustWork = FALSE)
    if (!any(startsWith(full, paste0(own_folders, "/")), startsWith(path, tempdir()))) {
      note(if (grepl("^[wa]", mode)) "write" else "read", enc2utf8(path), enc2utf8(getwd()))
    }
  }

  # source(), read.csv(), readRDS(), load() and their like all open files through these.
  for (name in c("file", "gzfile", "bzfile", "xzfile")) {
    opener <- get(name, baseenv())
    body(opener) <- call("{", as.call(list(note_file, quote(description), quote(open))), body(opener))
    unlockBinding(name, baseenv())
    assign(name, opener, baseenv())
    lockBinding(name, baseenv())
  }

  note_warning <- function(condition) {
    if (getOption("warn") >= 2) return()  # the user has asked R to make it an error
    if (getOption("warn") >= 0) note("warning", enc2utf8(conditionMessage(condition)[1L]))
    tryInvokeRestart("muffleWarning")
  }

  note_line <- function(reference) {
    path <- attr(reference, "srcfile")$filename
    if (isTRUE(grepl("[.][Rr]$", path))) note("line", enc2utf8(path), reference[[1L]])
  }

  note_lines <- function(condition) for (call in sys.calls()) note_line(attr(call, "srcref"))

  note_error <- function(condition) {
    call <- conditionCall(condition)
    caller <- if (is.call(call)) deparse(call[[1L]], nlines = 1L) else ""
    text <- paste(conditionMessage(condition), collapse = " ")
    note("error", class(condition)[1L], enc2utf8(caller), enc2utf8(text))
    NULL
  }

  load_file <- function(path, text, packages) {
    # Loading a package must not count towards the timeout of the first call that uses it.
    for (package in packages) requireNamespace(package, quietly = TRUE)
    lines <- strsplit(text, "\n", fixed = TRUE)[[1L]]
    code <- parse(text = lines, srcfile = srcfilecopy(path, lines), encoding = "UTF-8")
    set.seed(0)
    for (number in seq_along(code)) {
      note_line(attr(code, "srcref")[[number]])
      eval(code[[number]], globalenv())
    }
  }

  # The parameters of a function: each is list(DEFAULT) if that is a constant, "required" or "other".
  parameters <- function(name) {
    found <- get0(name, globalenv(), mode = "function", inherits = FALSE)
    if (is.null(found)) return(NULL)
    lapply(as.list(formals(args(found))), function(default) {
      if (identical(default, quote(expr = ))) return("required")
      if (is.call(default) && identical(all.names(default), "-")) default <- eval(default)
      is_constant <- is.atomic(default) && length(default) == 1L && !is.na(default)
      if (is.null(default) || (is_constant && !is.complex(default))) list(default) else "other"
    })
  }

  call_function <- function(name, seed, arguments, serialized) {
    if (length(serialized)) arguments[serialized] <- lapply(arguments[serialized], unserialize)
    assign(".Random.seed", seed, globalenv())
    do.call(name, arguments, quote = TRUE, envir = globalenv())
  }

  actions <- list(load = load_file, parameters = parameters, call = call_function)
  as_bytes <- function(value) serialize(value, NULL, xdr = FALSE, version = 2L)

  serve <- function(host) {
    while (length(size <- readBin(host, "double"))) {
      request <- unserialize(readBin(host, "raw", size))
      notes <<- list()
      value <- as_bytes(tryCatch(
        withCallingHandlers(
          do.call(actions[[request[[1L]]]], request[-1L]),
          warning = note_warning, error = note_lines
        ),
        error = note_error
      ))
      noted <- if (length(notes)) as_bytes(unique(notes, fromLast = TRUE))
      header <- c(length(noted), length(value), sum(unclass(proc.time())[1:2]))
      writeBin(c(writeBin(header, raw()), noted, value), host)
    }
  }

  port <- as.integer(commandArgs(trailingOnly = TRUE))
  host <- socketConnection("127.0.0.1", port, blocking = TRUE, open = "r+b", timeout = 30 * 86400)
  writeBin(charToRaw(Sys.getenv("SIMSTUDY_R_TOKEN")), host)
  serve(host)
})
