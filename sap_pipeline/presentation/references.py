"""The works that the core methods cite."""

from sap_pipeline.presentation.prose import Reference

BARNARD_RUBIN = Reference(
    "Barnard and Rubin 1999",
    "Barnard J, Rubin DB. Small-sample degrees of freedom with multiple imputation. Biometrika 1999;86:948-955.",
)
GIESBRECHT_BURNS = Reference(
    "Giesbrecht and Burns 1985",
    "Giesbrecht FG, Burns JC. Two-stage analysis based on a mixed model: large-sample asymptotic theory and "
    "small-sample simulation results. Biometrics 1985;41:477-486.",
)
GLICK = Reference(
    "Glick and others 2014",
    "Glick HA, Doshi JA, Sonnad SS, Polsky D. Economic Evaluation in Clinical Trials. 2nd ed. Oxford: Oxford "
    "University Press; 2014.",
)
HOLM = Reference(
    "Holm 1979", "Holm S. A simple sequentially rejective multiple test procedure. Scand J Stat 1979;6:65-70."
)
ICH_E9_R1 = Reference(
    "ICH 2019",
    "International Council for Harmonisation. E9(R1): addendum on estimands and sensitivity analysis in clinical "
    "trials to the guideline on statistical principles for clinical trials. 2019.",
)
JACOBSON_TRUAX = Reference(
    "Jacobson and Truax 1991",
    "Jacobson NS, Truax P. Clinical significance: a statistical approach to defining meaningful change in "
    "psychotherapy research. J Consult Clin Psychol 1991;59:12-19.",
)
KENWARD_ROGER = Reference(
    "Kenward and Roger 1997",
    "Kenward MG, Roger JH. Small sample inference for fixed effects from restricted maximum likelihood. "
    "Biometrics 1997;53:983-997.",
)
LAIRD_WARE = Reference(
    "Laird and Ware 1982", "Laird NM, Ware JH. Random-effects models for longitudinal data. Biometrics 1982;38:963-974."
)
MATTHEWS = Reference(
    "Matthews and others 1990",
    "Matthews JNS, Altman DG, Campbell MJ, Royston P. Analysis of serial measurements in medical research. "
    "BMJ 1990;300:230-235.",
)
MCDONALD = Reference("McDonald 1999", "McDonald RP. Test Theory: A Unified Treatment. Mahwah, NJ: Erlbaum; 1999.")
MIETTINEN_NURMINEN = Reference(
    "Miettinen and Nurminen 1985",
    "Miettinen O, Nurminen M. Comparative analysis of two rates. Stat Med 1985;4:213-226.",
)
PUSTEJOVSKY_TIPTON = Reference(
    "Pustejovsky and Tipton 2018",
    "Pustejovsky JE, Tipton E. Small-sample methods for cluster-robust variance estimation and hypothesis testing in "
    "fixed effects models. J Bus Econ Stat 2018;36:672-683.",
)
RUBIN = Reference("Rubin 1987", "Rubin DB. Multiple Imputation for Nonresponse in Surveys. New York: Wiley; 1987.")
SCHUIRMANN = Reference(
    "Schuirmann 1987",
    "Schuirmann DJ. A comparison of the two one-sided tests procedure and the power approach for assessing the "
    "equivalence of average bioavailability. J Pharmacokinet Biopharm 1987;15:657-680.",
)
WELCH = Reference(
    "Welch 1947",
    "Welch BL. The generalization of 'Student's' problem when several different population variances are involved. "
    "Biometrika 1947;34:28-35.",
)
