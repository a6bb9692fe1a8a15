# Group therapy against usual care, to prevent relapse of depression.
# The trial is invented: its data are simulated, and its registration details are illustrative.
format: 1
title: Group therapy to prevent depressive relapse
seed: 2031

data:
  participants: {file: ../sample_data/relapse_prevention/participants.csv}
  visits: {file: ../sample_data/relapse_prevention/visits.csv}
  adverse_events: {file: ../sample_data/relapse_prevention/adverse_events.csv, records: true}

design:
  participant: id
  arm: treatment
  control: usual_care
  arms: [usual_care, therapy]
  cluster: therapist
  clustered_arms: therapy
  visit: visit
  visits: {baseline: 0, week12: 12, week60: 60}
  time_unit: weeks
  baseline: baseline
  labels: {usual_care: Usual care, therapy: Group therapy, baseline: Baseline, week12: Week 12, week60: Week 60}

outcomes:
  relapse:
    label: Time to relapse
    type: time_to_event
    time: weeks_to_relapse
    event: relapsed == 1
    better: higher
  bdi: {label: Beck Depression Inventory, unit: points, range: [0, 63], better: lower}
  response:
    label: Response (depression score of 9 or less)
    type: binary
    derive: bdi <= 9
    visits: week12
    better: higher
  psychiatric_events:
    label: Psychiatric events since randomisation
    type: count
    derive: records(adverse_events, body_system == "Psychiatric")
    visits: week60  # a person's count belongs to the end of follow-up
    exposure: weeks_followed
    exposure_unit: week
    better: lower

checks:
  rules:
    sessions: {require: 0 <= sessions <= 8, label: Nobody attends more than the 8 sessions}

analyses:
  primary:
    label: Hazard of relapse
    role: primary
    method: cox
    outcome: relapse
    fixed: arm + episodes + bdi
    strata: antidepressant
    clustered_by: cluster
    standard_errors: jackknife  # there are few therapists
    hypothesis: {type: superiority}
  unadjusted:
    label: Without covariates
    sensitivity_of: primary
    method: cox
    outcome: relapse
    clustered_by: cluster
    standard_errors: jackknife
  curves:
    label: Time free of relapse
    method: kaplan_meier
    outcome: relapse
    times: [26, 52]
    horizon: 52
  symptoms:
    label: Depressive symptoms
    method: linear_mixed
    outcome: bdi
    fixed: baseline + arm * visit
    random: {cluster: 1}
    residual: unstructured
    variance_by: arm
    df: satterthwaite
  response:
    label: Response at week 12
    method: logistic
    outcome: response
    fixed: arm + episodes + antidepressant
  response_counts:
    label: Response, unadjusted
    sensitivity_of: response
    method: proportions
    outcome: response
    interval: miettinen_nurminen
  response_by_therapist:
    label: Response, allowing for therapists
    sensitivity_of: response
    method: gee
    outcome: response
    fixed: arm + episodes + antidepressant
    clustered_by: cluster
    standard_errors: mancl_derouen
  compliers:
    label: Effect of attending at least 4 sessions
    method: complier_effect
    outcome: bdi
    at: week12
    fixed: arm + baseline
    received: sessions >= 4
    standard_errors: cr2
  harms:
    label: Adverse events
    method: adverse_events
    table: adverse_events
    group: body_system
    term: event
    severity: severity
    severity_levels: [Mild, Moderate, Severe]
    serious: serious == "Yes"
    related: related == "Yes"
    threshold: 0.05
    time_at_risk: weeks_followed
    clustered_by: cluster
  recurrent_events:
    label: Rate of psychiatric events
    role: exploratory
    method: gee
    outcome: psychiatric_events
    fixed: arm + episodes
    clustered_by: cluster
    standard_errors: mancl_derouen

report:
  simulated_data: true
  registration: EXAMPLE-0000 (illustrative; this trial is in no register)
  version: 1.0 (illustrative)
  authors: {role: Trial statistician}
  signatories: [{role: Trial statistician}, {role: Chief investigator}]
  notes: >-
    The Kaplan-Meier curves and the main analysis of response treat people as independent. The hazard ratio allows
    for therapists, and so does a sensitivity analysis of response.
  consort: {outcome: bdi, visits: [week12, week60]}
  adherence: compliers
  harms: recurrent_events
  labels:
    sessions: Sessions attended
    body_system: Body system
    event: Event term
    weeks_followed: Weeks followed
  baseline:
    age: Age in years
    sex: Sex
    episodes: Previous episodes
    antidepressant: Taking an antidepressant
    bdi:

document:
  protocol: Version 1.0 (illustrative)
  objectives: To learn whether 8 sessions of group therapy, added to usual care, delay relapse over 60 weeks.
  design: Two parallel arms of equal size. Each participant in group therapy has one of 16 therapists.
  interim_analyses: There are none.
  harms: Adverse events are asked about at every contact, in both arms, until follow-up ends.
