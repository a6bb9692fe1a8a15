# Writes visits.rds and visits.RData: four simulated rows, in the classes that trial data have in R.
visits <- data.frame(
  id = c("1", "1", "2", "2"),
  arm = factor(c("control", "control", "active", "active"), c("control", "active")),
  visit = c("pre", "post", "pre", "post"),
  y = c(10.5, 8, 1200.25, NA),
  count = c(1L, NA, 3L, 4L),
  smoker = c(TRUE, NA, FALSE, FALSE),
  seen = as.Date(c("2024-02-13", NA, "2024-03-01", "2024-04-01")),
  entered = as.POSIXct(c("2024-02-13 23:30", NA, "2024-03-01 00:10", NA), tz = "America/New_York"),
  slept = as.difftime(c(7.5, NA, 8, 6), units = "hours")
)
attr(visits$y, "label") <- "Anxiety score"
visits$sex <- structure(
  c(1, 9, 2, 2), labels = c(Male = 1, Female = 2), na_values = 9,
  class = c("haven_labelled_spss", "haven_labelled", "vctrs_vctr", "double")
)
visits$nested <- list(1, 2, 3, 4)
saveRDS(visits, "visits.rds")
sites <- data.frame(site = "Leeds")
seed <- 1
save(visits, sites, seed, file = "visits.RData", compress = "xz")
