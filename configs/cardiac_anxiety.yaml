# Online CBT against usual care for cardiac anxiety after myocardial infarction.
# It follows the plan of the MI-CBT trial (NCT05580718; plan 1, 2024). The data are simulated.
format: 1
title: Online CBT for cardiac anxiety after myocardial infarction
seed: 2024

data:
  participants: {file: &workbook ../sample_data/cardiac_anxiety/trial.xlsx, sheet: participants}
  questionnaires: {file: *workbook, sheet: questionnaires}
  blood:
    file: *workbook
    sheet: blood
    laboratory: {below: half_limit, above: limit}
  activity:
    file: ../sample_data/cardiac_anxiety/part2_daysummary.csv
    days: &week
      format: ggir_days
      measures: [MVPA_E5S_T100_ENMO_0-24hr, mean_ENMO_mg_0-24hr]
      visit_dates: {table: questionnaires, column: visit_date, window: [0, 14]}
      valid: {N valid hours: {at_least: 16}}
      min_days: 4
      average: weighted_week
      no_weekend_day: weekday_mean
  sleep:
    file: ../sample_data/cardiac_anxiety/part4_nightsummary_sleep_cleaned.csv
    days:
      <<: *week
      format: ggir_nights
      measures: SleepDurationInSpt
      valid: {fraction_night_invalid: {at_most: 0.33}}

design:
  participant: id
  arm: treatment
  control: usual_care
  arms: [usual_care, online_cbt]
  visit: visit
  visits: {pre: 0, post: 8, m3: 21, m12: 60}
  time_unit: weeks
  baseline: pre
  labels: {usual_care: Usual care, online_cbt: Online CBT, pre: Baseline, post: Post-treatment, m3: 3 months,
           m12: 12 months}

outcomes:
  caq: &scale {label: Cardiac Anxiety Questionnaire, range: [0, 72], unit: points, better: lower}
  saq: {<<: *scale, label: Seattle Angina Questionnaire, range: [0, 100], better: higher}
  tsk: {<<: *scale, label: Tampa Scale for Kinesiophobia, range: [0, 68]}
  bsq: {<<: *scale, label: Body Sensations Questionnaire, range: [0, 85]}
  phq9: {<<: *scale, label: PHQ-9, range: [0, 27]}
  gad7: {<<: *scale, label: GAD-7, range: [0, 21]}
  pss: {<<: *scale, label: Perceived Stress Scale, range: [0, 40]}
  isi: {<<: *scale, label: Insomnia Severity Index, range: [0, 28]}
  care_visits: {label: Health-care visits in the last three months, type: count, better: lower}

  mvpa: &device
    column: MVPA_E5S_T100_ENMO_0-24hr
    label: Moderate to vigorous activity
    unit: min/day
    range: [0, 1440]
    better: higher
    visits: &three_visits [pre, post, m3]
  acceleration: {<<: *device, column: mean_ENMO_mg_0-24hr, label: Mean acceleration, unit: mg, range: [0, 1000]}
  sleep: {<<: *device, column: SleepDurationInSpt, label: Sleep duration, unit: h/night, range: [0, 24]}

  glucose: &blood {label: Glucose, unit: mmol/L, better: lower, visits: *three_visits}
  hba1c: {<<: *blood, label: HbA1c, unit: mmol/mol}
  cholesterol: {<<: *blood, label: Total cholesterol}
  ldl: {<<: *blood, label: LDL cholesterol}
  hdl: {<<: *blood, label: HDL cholesterol, better: higher}
  triglycerides: {<<: *blood, label: Triglycerides}
  hscrp: {<<: *blood, label: hsCRP, unit: mg/L}
  creatinine: {<<: *blood, label: Creatinine, unit: µmol/L}

analyses:
  primary:
    <<: &between_arms
      method: linear_mixed
      visits: *three_visits
      fixed: arm * visit
      random: {participant: 1}
      standardise_by: baseline_sd
      bootstrap: {samples: 5000, interval: bca}
    label: Cardiac anxiety
    role: primary
    outcome: caq
    hypothesis: {type: superiority, quantity: difference_in_change, visit: m3, alpha: 0.05}
  questionnaires:
    <<: *between_arms
    label: Other questionnaires
    role: secondary
    outcome: [saq, tsk, bsq, phq9, gad7, pss, isi]
  twelve_months:
    <<: *between_arms
    label: The treated arm up to 12 months
    role: secondary
    outcome: [caq, saq, tsk, bsq, phq9, gad7, pss, isi]
    arms: online_cbt
    visits: [pre, post, m3, m12]
    fixed: visit

  care_visits:
    <<: &counts
      method: generalised_mixed
      outcome: care_visits
      family: poisson
      visits: *three_visits
      fixed: arm * visit
      random: {participant: 1}
    label: Health-care visits
    role: secondary
  care_visits_overdispersed:
    <<: *counts
    label: Health-care visits, negative binomial
    role: sensitivity
    sensitivity_of: care_visits
    family: negative_binomial
  care_visits_twelve_months: &treated_counts
    <<: *counts
    label: Health-care visits in the treated arm up to 12 months
    role: secondary
    arms: online_cbt
    visits: [pre, post, m3, m12]
    fixed: visit
  care_visits_twelve_months_overdispersed:
    <<: *treated_counts
    label: Health-care visits in the treated arm, negative binomial
    role: sensitivity
    sensitivity_of: care_visits_twelve_months
    family: negative_binomial

  accelerometer:
    <<: *between_arms
    label: Activity and sleep
    role: secondary
    outcome: [mvpa, acceleration, sleep]

  blood:
    label: Blood values, on the log scale
    role: exploratory
    method: linear_mixed
    outcome: [glucose, hba1c, cholesterol, ldl, hdl, triglycerides, creatinine]
    transform: log
    fixed: arm * visit
    random: {participant: 1}
  inflammation:  # ranks, because some values lie beyond the laboratory's limits
    label: hsCRP, by ranks
    role: exploratory
    method: rank_test
    outcome: hscrp
    summary: change

report:
  simulated_data: true
  registration: NCT05580718 (the source trial)
  version: 1, 2024
  authors: {role: Trial statistician}
  signatories: [{role: Trial statistician}, {role: Principal investigator}]
  notes: >-
    The source plan gives no sample size or list of scales; those here are illustrative, as are the rules for valid
    accelerometer days and for laboratory values beyond a limit.
  baseline:
    age: Age in years
    sex: Sex
    months_since_mi: Months since the infarction
    smoker: Smoker
    caq:
    phq9:
    gad7:
    care_visits:
    mvpa:
    sleep:
    ldl:
    hscrp:
